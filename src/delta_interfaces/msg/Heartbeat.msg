# Private: from every node to `bridge` and the script client. May change in any release.

string node
uint64 run    # differs for every start of the node
uint32 robot  # differs between robot files that say different things
bool real     # it takes the robot for a machine, and for no simulator or emulator
