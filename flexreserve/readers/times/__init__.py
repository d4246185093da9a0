"""Written times to intervals in UTC."""
