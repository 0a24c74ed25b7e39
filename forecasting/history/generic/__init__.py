"""The reader of ordinary tables, whose layout is worked out from their headings and cells."""
