"""Plug-ins for tests/project/test_driver_plugins.py, which installs them with pip."""

from setuptools import setup

setup(
    name="other-drivers",
    version="1.0",
    packages=["other_drivers"],
    entry_points={
        "delta.drivers": [
            "networked = other_drivers.config:Networked",
            "networked_in_a_rack = other_drivers.config:NetworkedInARack",
            "networked_with_an_sdk = other_drivers.config:NetworkedWithAnSdk",
            "own_steppers = other_drivers.config:OwnSteppers",
            "unwired_steppers = other_drivers.config:UnwiredSteppers",
        ],
        "delta.mechanisms": ["four_slides = other_drivers.config:FourSlides"],
    },
)
