"""One module for each library, with a class ``Contender``.

Peers run in virtual environments of their own, so their modules, ``base`` and ``worker`` import
nothing of redundancy_ik.
"""
