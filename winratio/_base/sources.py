"""The works that a report may cite. The manual's bibliography is made from these."""

from typing import NamedTuple


class Source(NamedTuple):
    citation: str
    reference: str
    doi: str = ""

    def in_full(self) -> str:
        return f"{self.reference} doi:{self.doi}" if self.doi else self.reference


ANDERSON_2023 = Source(
    "Anderson and Verbeeck, 2023",
    "Anderson, W. N. and Verbeeck, J. (2023). Exact permutation and bootstrap distribution of "
    "generalized pairwise comparisons statistics. Mathematics 11, 1502.",
    "10.3390/math11061502",
)
BARNARD_1999 = Source(
    "Barnard and Rubin, 1999",
    "Barnard, J. and Rubin, D. B. (1999). Small-sample degrees of freedom with multiple "
    "imputation. Biometrika 86, 948-955.",
    "10.1093/biomet/86.4.948",
)
BEBU_2016 = Source(
    "Bebu and Lachin, 2016",
    "Bebu, I. and Lachin, J. M. (2016). Large sample inference for a win ratio analysis of a "
    "composite outcome based on prioritized components. Biostatistics 17, 178-187.",
    "10.1093/biostatistics/kxv032",
)
BELL_2002 = Source(
    "Bell and McCaffrey, 2002",
    "Bell, R. M. and McCaffrey, D. F. (2002). Bias reduction in standard errors for linear "
    "regression with multi-stage samples. Survey Methodology 28, 169-181.",
)
BRUNNER_2021 = Source(
    "Brunner et al., 2021",
    "Brunner, E., Vandemeulebroecke, M. and Mütze, T. (2021). Win odds: an adaptation of the win "
    "ratio to include ties. Statistics in Medicine 40, 3367-3384.",
    "10.1002/sim.8967",
)
BUYSE_2010 = Source(
    "Buyse, 2010",
    "Buyse, M. (2010). Generalized pairwise comparisons of prioritized outcomes in the two-sample"
    " problem. Statistics in Medicine 29, 3245-3257.",
    "10.1002/sim.3923",
)
CARPENTER_2013 = Source(
    "Carpenter et al., 2013",
    "Carpenter, J. R., Roger, J. H. and Kenward, M. G. (2013). Analysis of longitudinal trials "
    "with protocol deviation: a framework for relevant, accessible assumptions, and inference via"
    " multiple imputation. Journal of Biopharmaceutical Statistics 23, 1352-1371.",
    "10.1080/10543406.2013.834911",
)
COX_1972 = Source(
    "Cox, 1972",
    "Cox, D. R. (1972). Regression models and life-tables. Journal of the Royal Statistical "
    "Society B 34, 187-220.",
    "10.1111/j.2517-6161.1972.tb00899.x",
)
DONG_2016 = Source(
    "Dong et al., 2016",
    "Dong, G., Li, D., Ballerstedt, S. and Vandemeulebroecke, M. (2016). A generalized analytic "
    "solution to the win ratio to analyze a composite endpoint considering the clinical "
    "importance order among components. Pharmaceutical Statistics 15, 430-437.",
)
DONG_2018 = Source(
    "Dong et al., 2018",
    "Dong, G., Qiu, J., Wang, D. and Vandemeulebroecke, M. (2018). The stratified win ratio. "
    "Journal of Biopharmaceutical Statistics 28, 778-796.",
)
DONG_2020 = Source(
    "Dong et al., 2020",
    "Dong, G., Mao, L., Huang, B. et al. (2020). The inverse-probability-of-censoring weighting "
    "(IPCW) adjusted win ratio statistic: an unbiased estimator in the presence of independent "
    "censoring. Journal of Biopharmaceutical Statistics 30, 882-899.",
    "10.1080/10543406.2020.1757692",
)
FINKELSTEIN_1999 = Source(
    "Finkelstein and Schoenfeld, 1999",
    "Finkelstein, D. M. and Schoenfeld, D. A. (1999). Combining mortality and longitudinal "
    "measures in clinical trials. Statistics in Medicine 18, 1341-1354.",
)
GHOSH_2000 = Source(
    "Ghosh and Lin, 2000",
    "Ghosh, D. and Lin, D. Y. (2000). Nonparametric analysis of recurrent events and death. "
    "Biometrics 56, 554-562.",
)
HWANG_1990 = Source(
    "Hwang et al., 1990",
    "Hwang, I. K., Shih, W. J. and De Cani, J. S. (1990). Group sequential designs using a family"
    " of type I error probability spending functions. Statistics in Medicine 9, 1439-1445.",
)
JENNISON_2000 = Source(
    "Jennison and Turnbull, 2000",
    "Jennison, C. and Turnbull, B. W. (2000). Group Sequential Methods with Applications to "
    "Clinical Trials. Chapman and Hall/CRC.",
)
KOCH_1998 = Source(
    "Koch et al., 1998",
    "Koch, G. G. et al. (1998). Issues for covariance analysis of dichotomous and ordered "
    "categorical data from randomized clinical trials and non-parametric strategies for "
    "addressing them. Statistics in Medicine 17, 1863-1892.",
)
LAN_1983 = Source(
    "Lan and DeMets, 1983",
    "Lan, K. K. G. and DeMets, D. L. (1983). Discrete sequential boundaries for clinical trials. "
    "Biometrika 70, 659-663.",
)


LEE_2025 = Source(
    "Lee, 2025",
    "Lee, S. Y. (2025). A note on the sample size formula for a win ratio endpoint. Statistics in "
    "Medicine 44, e70165.",
    "10.1002/sim.70165",
)


LIN_2000 = Source(
    "Lin et al., 2000",
    "Lin, D. Y., Wei, L. J., Yang, I. and Ying, Z. (2000). Semiparametric regression for the mean "
    "and rate functions of recurrent events. Journal of the Royal Statistical Society B 62, "
    "711-730.",
    "10.1111/1467-9868.00259",
)
MAO_2021 = Source(
    "Mao and Wang, 2021",
    "Mao, L. and Wang, T. (2021). A class of proportional win-fractions regression models for "
    "composite outcomes. Biometrics 77, 1265-1275.",
    "10.1111/biom.13382",
)
MAO_2022 = Source(
    "Mao et al., 2022",
    "Mao, L., Kim, K. and Li, Y. (2022). On recurrent-event win ratio. Statistical Methods in "
    "Medical Research.",
)
MAO_2023 = Source(
    "Mao, 2023",
    "Mao, L. (2023). On restricted mean time in favor of treatment. Biometrics 79, 61-72.",
)
MATSOUAKA_2022 = Source(
    "Matsouaka, 2022",
    "Matsouaka, R. A. (2022). Robust statistical inference for matched win statistics. "
    "Statistical Methods in Medical Research 31, 1423-1438.",
)
MEHTA_2011 = Source(
    "Mehta and Pocock, 2011",
    "Mehta, C. R. and Pocock, S. J. (2011). Adaptive increase in sample size when interim results"
    " are promising: a practical guide with examples. Statistics in Medicine 30, 3267-3284.",
)
OZENNE_2021 = Source(
    "Ozenne et al., 2021",
    "Ozenne, B., Budtz-Jørgensen, E. and Péron, J. (2021). The asymptotic distribution of the Net"
    " Benefit estimator in presence of right-censoring. Statistical Methods in Medical Research "
    "30, 2399-2412.",
    "10.1177/09622802211037067",
)
PERON_2018 = Source(
    "Péron et al., 2018",
    "Péron, J., Buyse, M., Ozenne, B., Roche, L. and Roy, P. (2018). An extension of generalized "
    "pairwise comparisons for prioritized outcomes in the presence of censoring. Statistical "
    "Methods in Medical Research 27, 1230-1239.",
)
POCOCK_2012 = Source(
    "Pocock et al., 2012",
    "Pocock, S. J. et al. (2012). The win ratio: a new approach to the analysis of composite "
    "endpoints in clinical trials based on clinical priorities. European Heart Journal 33, "
    "176-182.",
    "10.1093/eurheartj/ehr352",
)
ROBINS_2000 = Source(
    "Robins and Finkelstein, 2000",
    "Robins, J. M. and Finkelstein, D. M. (2000). Correcting for noncompliance and dependent "
    "censoring in an AIDS clinical trial with inverse probability of censoring weighted (IPCW) "
    "log-rank tests. Biometrics 56, 779-788.",
    "10.1111/j.0006-341X.2000.00779.x",
)
RUBIN_1987 = Source(
    "Rubin, 1987",
    "Rubin, D. B. (1987). Multiple Imputation for Nonresponse in Surveys. Wiley.",
    "10.1002/9780470316696",
)
TSIATIS_1984 = Source(
    "Tsiatis et al., 1984",
    "Tsiatis, A. A., Rosner, G. L. and Mehta, C. R. (1984). Exact confidence intervals following "
    "a group sequential test. Biometrics 40, 797-803.",
)
YU_2022 = Source(
    "Yu and Ganju, 2022",
    "Yu, R. X. and Ganju, J. (2022). Sample size formula for a win ratio endpoint. Statistics in "
    "Medicine 41, 950-963.",
    "10.1002/sim.9297",
)
