"""Finding the end of a hand-written branch, where a paper says that the rest is distinguishable."""

from locc_analysis.finding.endings.ending import distinguish_rest
