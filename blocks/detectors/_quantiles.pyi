from berflow.engine.base.signals import Array

SCORE_LIMIT: float
SCORE_STEP: float
SPREAD_SCALE: float
SPREAD_STEP: float

def interpolate(table: Array, spreads: Array, scores: Array) -> Array: ...
