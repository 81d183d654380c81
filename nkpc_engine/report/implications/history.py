"""The former place of `fundamental_account`."""

from nkpc_engine.report.implications.fundamental import fundamental_account

__all__ = ["fundamental_account"]
