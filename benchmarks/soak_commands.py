"""Random commands from several clients: `soak_commands.py [MINUTES [SEED]]`, by default 10."""

import sys
import tempfile

from figures import figure
from stack import isolate
from storm import storm

minutes, seed = [*sys.argv[1:], None, None][:2]
isolate()
with tempfile.TemporaryDirectory() as folder:
    done = storm(folder, int(seed or 1), 60 * float(minutes or 10))
figure("commands", done["sent"].total(), str(dict(done["sent"])))
figure("actions that ran to success", done["succeeded"].total(), str(dict(done["succeeded"])))
figure("clients killed", done["vanished"])
figure("setpoints, all within the limits", done["setpoints"])
