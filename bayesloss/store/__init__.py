"""A study as one netCDF-4 file, in format version 3. Every later release must read it.

The root has only attributes: ``format`` (``bayesloss study``), ``format_version``, the SHA-256
``claims_digest``, and as JSON the ``options``, the libraries' ``versions`` and any added ``families``.

``models``, ``risk``, ``diagnostics``
    The columns of those CSV files. ``converged`` is 1, 0 or NaN. Attribute of ``risk``:
    ``monte_carlo_error``.
``claims``
    ``amount``, ``deductible``, ``limit`` and ``count``; ``lower`` and ``upper`` unless they equal ``amount``;
    ``date`` (days since 1970), ``segment``, ``covariate_N`` and ``category_N`` if given. A constant is a
    scalar. Attributes: ``name``, ``left_out``, and as JSON ``notes``, ``note_data``, ``covariates`` (their
    names) and ``listing``. Kept zeros have ``zero_count``, ``zero_date`` and so on, or in earlier files
    their number by segment in the attribute ``zeros``.
``adjustment``
    With inflation, development or risk factors: each claim's ``factor``, and its ``design_row`` in
    ``design``; the ``pilot``, ``pilot_covariance`` and ``group_spread``. Attributes: ``design_terms``, and
    ``level``: the first day of the period whose prices the factors reach, and the day after its last.
``optima``
    For each model: ``status``, ``reason``, ``nll``, ``coordinate_names``, ``x``, ``covariance``, and the
    number of ``rivals``, its other optima, which are rows of ``rival_x``. Attributes: ``unit``, ``ceiling``.
``posteriors``
    For each sampled model: the numbers of ``chains``, of ``draws`` in each, of ``parts`` and of ``terms``;
    the names of its ``statistics``; ``compression_error``, ``tail_score`` and ``trusted``. For each term:
    ``loo_pointwise``, ``loo_pareto_k``, and the ``loo_count`` of claims that it stands for. A tail model's
    terms know of a claim in its head only that it lies there.
``draws``
    ``x``; ``optimum``, the number of its part; and the sampler's statistics.
``parts``
    For each optimum of a posterior: ``centre``, ``mass``, ``attempts``, ``r_hat``, ``ess_bulk``,
    ``ess_tail``, ``divergences`` and ``draws``.
``weights``, ``sampled_weights``
    ``scope``, ``model`` and ``weight``. In the second, sampled models may stand in for lighter ones.

Rivals, draws, terms and parts are stored model after model, and a model's draws chain after chain. ``x`` is
padded with NaN. It describes log(amount / ``unit``), on which scale ``ceiling`` is the smallest claim. A
regression's coefficients come last, as departures from the pilot's. Nothing is rounded but ``logp``,
``energy`` and ``mean_tree_accept``, to 1/1024, which no result uses.

The last 24 bytes, which HDF5 ignores, are ``bayesloss crc32`` and the CRC-32 of the rest. That finds damage,
and is no proof against tampering. A copy that another program has rewritten lacks it, and still opens.

Version 2 has no ``level``, ``listing`` or rows of zeros, and no exposures, observed period, ``year_starts``
or ``above`` among its options. It opens with the ``as_at``, ``above`` and mix of risks that were its
defaults, and with any term that it interpolated at its own profile. Version 1 also has no tail models,
effects, zeros, added families, ``monte_carlo_error``, ``tail_score``, ``trusted`` or ``terms``: all its
posteriors share one list of terms.

Only the variables in ``schema.py`` are read; others are lost if the study is saved again. These are refused:

- soft and external links, external and virtual storage, and any filter but deflate, shuffle and Fletcher-32;
- sizes that are declared and not there, and numbers of chains, draws, parts or terms that do not add up;
- more data than 32 MB and 32 times the file's size. The claims have 160 bytes each besides, and beyond 16.7
  million need a byte of the file each. ``save`` pads a file that would pack better;
- over 64 kB of text in a variable or 4 MB in an attribute, 10,000 models, 2,000 levels, or 10,000 groups and
  variables. An analysis that would need more, or has over 2,000 covariates, is refused before it is fitted.
"""
