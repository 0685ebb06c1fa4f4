"""One HTML file that shows a result folder offline, with a replay of the recorded run."""

from vccsim.reporting.report.stretch import ReplayChoice
from vccsim.reporting.report.writing import write_report

__all__ = ["ReplayChoice", "write_report"]
