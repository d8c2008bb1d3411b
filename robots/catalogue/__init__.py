"""The bundled robots: one YAML file each, in the format of a scenario's `robot` section."""

from pathlib import Path

CATALOGUE = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}
