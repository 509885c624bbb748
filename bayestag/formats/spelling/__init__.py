"""What one cell, date, heading or row of headings means."""
