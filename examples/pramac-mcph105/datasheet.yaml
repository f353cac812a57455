# From tables 1.1 and 1.2 of F. Mariotti's thesis (Politecnico di Milano, 2010).
name: Pramac Luce MCPH 105
p_mp: 105        # W, V and A at STC
v_mp: 90
i_mp: 1.17
v_oc: 126
i_sc: 1.45
gamma_pmp: -0.29 # %/K
alpha_isc: 0.14
beta_voc: -0.39
alpha_imp: 0.14
beta_vmp: -0.41
noct: 47
low_light: {800: 84.4, 600: 63.4, 400: 41.2, 200: 19.3}  # W at 25 C, by W/m2
