"""What ``BaiPerron`` is made of: the search, the number of breaks, and doubts about the dates."""
