"""Taught points and tool steps, and the program that they make."""

import json
from dataclasses import dataclass, field

from delta_description import DeltaError
from delta_jobs.formats.program.reader import FORMAT
from delta_kinematics.arrays import Array

_MOST_STEPS = 500
_LONGEST_NAME = 60


@dataclass(frozen=True, eq=False)
class TaughtStep:
    verb: str
    value: str  # A point's name, or what the verb takes.
    millimetres: tuple[float, ...] = ()

    @property
    def place(self) -> str:
        return ", ".join(f"{value:g}" for value in self.millimetres)


@dataclass
class TaughtProgram:
    flat: bool
    steps: list[TaughtStep] = field(default_factory=list)
    #: The field for the arches' height, as it was typed.
    lift: str = ""

    def add(self, step: TaughtStep) -> None:
        if len(self.steps) >= _MOST_STEPS:
            raise DeltaError(f"{_MOST_STEPS} steps are the most that can be taught at once.")
        self.steps.append(step)

    def add_point(self, name: str, point: Array) -> None:
        taken = {step.value for step in self.steps if step.millimetres}
        name = name.strip()
        free = (f"point {number}" for number in range(1, _MOST_STEPS + 2))
        name = name or next(name for name in free if name not in taken)
        if not (name.isprintable() and len(name) <= _LONGEST_NAME):
            raise DeltaError(f"a point's name must be up to {_LONGEST_NAME} letters on one line.")
        if name in taken:
            raise DeltaError(f"there is a point {name} already. Give this one another name.")
        millimetres = tuple(round(value * 1000, 3) + 0.0 for value in point.tolist())
        self.add(TaughtStep("move", name, millimetres[:2] if self.flat else millimetres))

    def program(self, arch_mm: float = 0.0) -> str:
        """The taught steps as a program. With `arch_mm`, every point is reached by an arch."""
        if not self.steps:
            raise DeltaError("nothing has been taught yet. Move the tool, and add a point.")
        points: list[str] = []
        steps: list[str] = []
        for step in self.steps:
            if not step.millimetres:
                steps.append(f"  - {step.verb}: {step.value}")
                continue
            name = json.dumps(step.value, ensure_ascii=False)  # That is YAML's quoting too.
            arch = f"arch: {name}\n    height_mm: {arch_mm:g}"
            steps.append(f"  - {arch if arch_mm else f'move: {name}'}")
            points.append(f"  {name}: [{step.place}]")
        lines = [f"format: {FORMAT}"]
        if points:
            lines += ["points_mm:", *points]
        lines += ["steps:", *steps]
        return "\n".join(lines) + "\n"
