"""The `locc` command. It only parses and prints."""

from locc_analysis.cli.app import main
