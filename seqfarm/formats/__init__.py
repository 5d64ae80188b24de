"""Users' files in (`load`) and out (`export`)."""
