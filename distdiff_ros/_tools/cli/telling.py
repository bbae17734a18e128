"""Moved to `Spec` and `Summary`."""

from operator import attrgetter

from ..scoring.summary import FITTED, Summary

__all__ = ['FITTED', 'as_json', 'describe']
describe, as_json = attrgetter('title'), Summary.as_json
