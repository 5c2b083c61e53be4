"""A horizon's file as picks on a survey: their columns, places and times."""
