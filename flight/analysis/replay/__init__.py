"""`flight replay`: a log's summary, the mirror's verdict on it, and a what-if."""
