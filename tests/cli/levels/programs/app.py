"""Logs at several levels in the format that it is given, and dies of an exception."""

import logging
import sys

logging.basicConfig(level=logging.DEBUG, format=sys.argv[1])
log: logging.Logger = logging.getLogger("shop")
log.info("started with 0 ERROR lines")
try:
    raise KeyError("card")
except KeyError:
    log.exception("payment failed")
log.critical("no database")
log.debug("error count reset")
log.info("shutting down")
raise RuntimeError("dry")
