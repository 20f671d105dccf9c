"""How often each research verdict was right, as measured by tools/papers/reproduce.py."""

import json
from pathlib import Path
from typing import Any

ACCURACY_PATH = Path(__file__).with_name("accuracy.json")


def measured_accuracy(method: str) -> dict[str, Any]:
    return json.loads(ACCURACY_PATH.read_text(encoding="utf-8"))[method]
