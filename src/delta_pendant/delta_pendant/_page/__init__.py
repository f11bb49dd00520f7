"""The page's parts. Users' text goes only into labels and table cells, which show it as text."""
