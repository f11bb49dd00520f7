"""Run only the import statements of some scripts: `script_imports.py SCRIPT...`.

Each script starts with the search path that Python would give it. Prints the imports that fail.
"""

import ast
import sys
from pathlib import Path


def is_a_helper(module):
    folders = Path(getattr(module, "__file__", None) or "").parts[-3:-1]
    return folders[-1:] in (("benchmarks",), ("test",)) or "support" in folders


def failed_imports(script):
    for node in ast.parse(script.read_text()).body:
        if isinstance(node, ast.Import | ast.ImportFrom):
            try:
                exec(ast.unparse(node), {})
            except ImportError as error:
                yield error


if __name__ == "__main__":
    installed = sys.path[1:]
    for script in map(Path, sys.argv[1:]):
        sys.path = [str(script.parent), *installed]
        for name, module in list(sys.modules.items()):
            if name != "__main__" and is_a_helper(module):
                del sys.modules[name]
        for error in failed_imports(script):
            print(f"{script.name}: {error}")
