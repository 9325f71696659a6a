"""What makes the notebooks a suite: parameters, the scorecard, and the runner."""

from tmdnb.suite.report import Report, begin

__all__ = ["Report", "begin"]
