from .methods import score as score
