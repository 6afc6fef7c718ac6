def reason_for(mutant):
    return False, "no reason is known"
