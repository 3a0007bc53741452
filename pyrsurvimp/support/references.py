"""The works that a paragraph of methods may cite."""

AALEN_JOHANSEN = (
    "Aalen OO, Johansen S (1978). An empirical transition matrix for non-homogeneous Markov chains"
    " based on censored observations. Scandinavian Journal of Statistics 5:141–150."
)
BARNARD = (
    "Barnard J, Rubin DB (1999). Small-sample degrees of freedom with multiple imputation. "
    "Biometrika 86:948–955."
)
BARTLETT = (
    "Bartlett JW, Seaman SR, White IR, Carpenter JR (2015). Multiple imputation of covariates by "
    "fully conditional specification: accommodating the substantive model. Statistical Methods in "
    "Medical Research 24:462–487."
)
BARTLETT_TAYLOR = (
    "Bartlett JW, Taylor JMG (2016). Missing covariates in competing risks analysis. Biostatistics"
    " 17:751–763."
)
BATES = (
    "Bates D, Mächler M, Bolker B, Walker S (2015). Fitting linear mixed-effects models using "
    "lme4. Journal of Statistical Software 67(1):1–48."
)
CIPRIANI = (
    "Cipriani M, Fiocco M, Alfò M, Quelhas M, Musta E (2024). A multiple imputation approach to "
    "distinguish curative from life-prolonging effects in the presence of missing covariates. "
    "arXiv:2408.16485."
)
FINE_GRAY = (
    "Fine JP, Gray RJ (1999). A proportional hazards model for the subdistribution of a competing "
    "risk. Journal of the American Statistical Association 94:496–509."
)
GRAMBSCH = (
    "Grambsch PM, Therneau TM (1994). Proportional hazards tests and diagnostics based on weighted"
    " residuals. Biometrika 81:515–526."
)
KALBFLEISCH = (
    "Kalbfleisch JD, Prentice RL (2002). The Statistical Analysis of Failure Time Data, 2nd "
    "edition. Wiley."
)
KAPLAN_MEIER = (
    "Kaplan EL, Meier P (1958). Nonparametric estimation from incomplete observations. Journal of "
    "the American Statistical Association 53:457–481."
)
LI_CHI_SQUARES = (
    "Li KH, Meng XL, Raghunathan TE, Rubin DB (1991). Significance levels from repeated p-values "
    "with multiply-imputed data. Statistica Sinica 1:65–92."
)
LI_WALD = (
    "Li KH, Raghunathan TE, Rubin DB (1991). Large-sample significance levels from multiply "
    "imputed data using moment-based statistics and an F reference distribution. Journal of the "
    "American Statistical Association 86:1065–1073."
)
OZENNE = (
    "Ozenne BMH, Scheike TH, Stærk L, Gerds TA (2020). On the estimation of average treatment "
    "effects with right-censored time to event outcome and competing risks. Biometrical Journal "
    "62:751–763."
)
PUTTER = (
    "Putter H, Fiocco M, Geskus RB (2007). Tutorial in biostatistics: competing risks and "
    "multi-state models. Statistics in Medicine 26:2389–2430."
)
QUARTAGNO = (
    "Quartagno M, Grund S, Carpenter J (2019). jomo: a flexible package for two-level joint "
    "modelling multiple imputation. The R Journal 11(2):205–228."
)
RUBIN = "Rubin DB (1987). Multiple Imputation for Nonresponse in Surveys. Wiley."
SOLOMON = (
    "Solomon N, Lokhnygina Y, Halabi S (2021). Comparison of regression imputation methods of "
    "baseline covariates that predict survival outcomes. Journal of Clinical and Translational "
    "Science 5:e40."
)
SY_TAYLOR = (
    "Sy JP, Taylor JMG (2000). Estimation in a Cox proportional hazards cure model. Biometrics "
    "56:227–236."
)
THERNEAU = (
    "Therneau TM, Grambsch PM (2000). Modeling Survival Data: Extending the Cox Model. Springer."
)
VAN_BUUREN = (
    "van Buuren S, Groothuis-Oudshoorn K (2011). mice: multivariate imputation by chained "
    "equations in R. Journal of Statistical Software 45(3):1–67."
)
VON_HIPPEL = (
    "von Hippel PT (2020). How many imputations do you need? A two-stage calculation using a "
    "quadratic rule. Sociological Methods and Research 49:699–718."
)
WHITE_ROYSTON = (
    "White IR, Royston P (2009). Imputing missing covariate values for the Cox model. Statistics "
    "in Medicine 28:1982–1998."
)
LAWLESS_NADEAU = (
    "Lawless JF, Nadeau C (1995). Some simple robust methods for the analysis of recurrent events. "
    "Technometrics 37:158–168."
)
MCLERNON = (
    "McLernon DJ, Giardiello D, Van Calster B, et al. (2023). Assessing performance and clinical "
    "usefulness in prediction models with survival outcomes: practical guidance for Cox "
    "proportional hazards models. Annals of Internal Medicine 176:105–114."
)
ROYSTON_ALTMAN = (
    "Royston P, Altman DG (2013). External validation of a Cox prognostic model: principles and "
    "methods. BMC Medical Research Methodology 13:33."
)
WAHL = (
    "Wahl S, Boulesteix AL, Zierer A, Thorand B, van de Wiel MA (2016). Assessment of predictive "
    "performance in incomplete data by combining internal validation and multiple imputation. BMC "
    "Medical Research Methodology 16:144."
)
WOOD = (
    "Wood AM, Royston P, White IR (2015). The estimation and use of predictions for the assessment"
    " of model performance using large samples with multiply imputed data. Biometrical Journal "
    "57:614–632."
)
HO = (
    "Ho DE, Imai K, King G, Stuart EA (2011). MatchIt: nonparametric preprocessing for parametric "
    "causal inference. Journal of Statistical Software 42(8):1–28."
)
JACKSON = (
    "Jackson D, White IR, Seaman S, Evans H, Baisley K, Carpenter J (2014). Relaxing the "
    "independent censoring assumption in the Cox proportional hazards model using multiple "
    "imputation. Statistics in Medicine 33:4681–4694."
)
LEYRAT = (
    "Leyrat C, Seaman SR, White IR, et al. (2019). Propensity score analysis with partially "
    "observed covariates: how should multiple imputation be used? Statistical Methods in Medical "
    "Research 28:3–19."
)
SHU = (
    "Shu D, Young JG, Toh S, Wang R (2021). Variance estimation in inverse probability weighted "
    "Cox models. Biometrics 77:1101–1117."
)
HOU = (
    "Hou J, Chambers CD, Xu R (2018). A nonparametric maximum likelihood approach for survival "
    "data with observed cured subjects, left truncation and right-censoring. Lifetime Data "
    "Analysis 24:612–651."
)
LITTLE = (
    "Little RJA (1988). A test of missing completely at random for multivariate data with missing "
    "values. Journal of the American Statistical Association 83:1198–1202."
)
MALLER_ZHOU = (
    "Maller RA, Zhou S (1994). Testing for sufficient follow-up and outliers in survival data. "
    "Journal of the American Statistical Association 89:1499–1506."
)
SCHEMPER = (
    "Schemper M, Smith TL (1996). A note on quantifying follow-up in studies of failure time. "
    "Controlled Clinical Trials 17:343–346."
)
TIBSHIRANI = (
    "Tibshirani R (1997). The lasso method for variable selection in the Cox model. Statistics in "
    "Medicine 16:385–395."
)
XIE = (
    "Xie P, Escobar-Bach M, Van Keilegom I (2023). Testing for sufficient follow-up in censored "
    "survival data by using extremes. arXiv:2309.00868."
)
YUEN_MUSTA = (
    "Yuen TP, Musta E (2024). Testing for sufficient follow-up in survival data with a cure "
    "fraction. arXiv:2403.16832."
)
