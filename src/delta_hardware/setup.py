from glob import glob

from setuptools import find_packages, setup

NAME = "delta_hardware"

setup(
    name=NAME,
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    package_data={NAME: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        *(
            (f"share/{NAME}/firmware/{folder}", glob(f"../../firmware/{folder}/*.*"))
            for folder in ("", "boards", "core", "emulator")
        ),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "bridge = delta_hardware._bridge_node:main",
            "tools = delta_hardware._tools_node:main",
        ]
    },
)
