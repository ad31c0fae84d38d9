"""`up`: all parts on one machine, as processes that one supervisor keeps running."""
