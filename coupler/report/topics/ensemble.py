def uncertainty(view):
    return []


def robustness(view):
    return []
