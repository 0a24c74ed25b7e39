"""Results for people to read: HTML reports, workbooks and text for the terminal."""
