"""On PYTHONPATH, it makes Python lack the modules that $LACKING lists, in child processes too."""

import os
import sys

sys.modules.update(dict.fromkeys(os.environ["LACKING"].split()))
