"""The implications that a model asks for."""

from nkpc_engine.values import Value


class ImplicationsSpec(Value, frozen=True):
    """What the Implications pane shows."""
