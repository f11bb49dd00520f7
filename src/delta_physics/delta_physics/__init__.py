"""Simulated machines with mass and motors. Some need MuJoCo, which is an optional extra."""
