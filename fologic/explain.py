class Explanation:
    pass


def explain(*arguments: object) -> Explanation:
    raise NotImplementedError
