def decision_nodes(function):
    """As the manager itself counts them, in a BDD or a ZDD that is not constant."""
    if type(function).__module__.startswith("dd."):
        return function.dag_size - (type(function).__module__ == "dd.cudd")
    return function.node_count() - (1 if type(function).__module__ == "oxidd.bcdd" else 2)


def with_manager(manager, program):
    """A program for a new process, which for OxiDD finds no `dd`."""
    return ("import sys; sys.modules['dd'] = None\n" if manager == "oxidd" else "") + program
