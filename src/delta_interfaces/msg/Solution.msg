# One answer of `solve_ik` or `solve_fk`.

bool ok
string reason                 # why not
geometry_msgs/Point position  # metres, in the work frame; valid if ok
float64[] joints              # radians or metres; empty unless ok
