"""Logs each line of standard input, rotating by "size" or by "time"."""

import logging
import sys
from logging.handlers import RotatingFileHandler, TimedRotatingFileHandler


def handler_for(trigger: str) -> logging.Handler:
    if trigger == "size":
        return RotatingFileHandler("app.log", maxBytes=20_000, backupCount=1000)
    return TimedRotatingFileHandler("app.log", when="S")


logging.basicConfig(format="%(message)s", handlers=[handler_for(sys.argv[1])])
logger: logging.Logger = logging.getLogger("app")
for line in sys.stdin:
    logger.warning(line.rstrip("\n"))
