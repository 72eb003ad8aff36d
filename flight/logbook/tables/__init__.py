"""Reading CSV: plain tables, and the exports of motion-capture systems."""
