# Private: from every node to `bridge`. May change in any release.

string node
uint64 run    # differs for every start of the node
uint32 robot  # differs between robot files that say different things
