def leaning(reports, pull=0.25):
    return (1 - pull) * min(reports) + pull * max(reports)


def leftmost(reports):
    return min(reports)


def capped(distance):
    return min(distance, 4)
