"""The commands, one a file. The names here serve plugins that add their own."""

from .config import config_option
from .options import json_option, method_options
from .progress import progress
from .terminal import print_json, print_report, say

__all__ = [
    "config_option",
    "json_option",
    "method_options",
    "print_json",
    "print_report",
    "progress",
    "say",
]
