from setuptools import find_packages, setup

NAME = "delta_physics"

setup(
    name=NAME,
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    package_data={NAME: ["py.typed", "native/*.h", "native/*.cpp"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "delta.simulators": [
            "mujoco = delta_physics.driver:PhysicsSimulator",
            "mujoco_board = delta_physics.board:PhysicsBehindBoard",
        ],
    },
)
