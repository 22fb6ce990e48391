"""Time to a given accuracy, beside cmfrec and a plain vector loop."""
