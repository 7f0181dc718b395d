* Input 0M10 0M10, M as oscillation: n8 must stay 1
* Cells: built-in. Models: ptm45hp, corner tt. 1 V, 27 C.
* 11 of the 55 gates of sorter.
* in0 = n0 n1 n2 n3
* in1 = n4 n5 n6 n7
* out0 = n31 n37 n47 n57
* out1 = n32 n42 n52 n62
.model nmos813c123e28 nmos level=54 version=4.0 a0=1 a1=0 a2=1 acde=1 acnqsmod=0 agidl=2e-4 ags=0 aigbacc=0.012 aigbinv=0.014 aigc=0.02 aigsd=0.02 alpha0=0.074
+ alpha1=5e-3 at=33000 b0=0 b1=0 beta0=30 bgidl=2.1e9 bigbacc=0.0028 bigbinv=4e-3 bigc=0.0025 bigsd=0.0025 binunit=1 bvd=10 bvs=10 capmod=2 cdsc=0 cdscb=0
+ cdscd=0 cgbo=2.56e-11 cgdl=2.653e-10 cgdo=1.1e-10 cgidl=2e-4 cgsl=2.653e-10 cgso=1.1e-10 cigbacc=2e-3 cigbinv=4e-3 cigc=2e-3 cigsd=2e-3 cit=0 cjd=5e-4
+ cjs=5e-4 cjswd=5e-10 cjswgd=5e-10 cjswgs=3e-10 cjsws=5e-10 ckappad=0.03 ckappas=0.03 delta=0.01 diomod=1 dmcg=0 dmcgt=0 dmci=0 dmdg=0 drout=0.5 dsub=0.1
+ dtox=2.5e-10 dvt0=1 dvt0w=0 dvt1=2 dvt1w=0 dvt2=0 dvt2w=0 dvtp0=1e-10 dvtp1=0.1 dwb=0 dwg=0 dwj=0 egidl=0.8 eigbinv=1.1 epsrox=3.9 eta0=0.0055 etab=0
+ fnoimod=1 fprout=0.2 gbmin=1e-10 geomod=1 igbmod=1 igcmod=1 ijthdfwd=0.01 ijthdrev=1e-3 ijthsfwd=0.01 ijthsrev=1e-3 jsd=1e-4 jss=1e-4 jswd=1e-11 jswgd=1e-10
+ jswgs=1e-10 jsws=1e-11 k1=0.4 k2=0 k3=0 k3b=0 keta=0.04 kt1=-0.11 kt1l=0 kt2=0.022 lint=3.75e-9 ll=0 lln=1 lpe0=0 lpeb=0 lw=0 lwl=0 lwn=1 minv=0.05 mjd=0.5
+ mjs=0.5 mjswd=0.33 mjswgd=0.33 mjswgs=0.33 mjsws=0.33 mobmod=0 moin=15 ndep=3.24e18 nfactor=2.22 ngate=1e23 ngcon=1 nigbacc=1 nigbinv=3 nigc=1 njd=1 njs=1
+ noff=0.9 nsd=2e20 ntox=1 paramchk=1 pbd=1 pbs=1 pbswd=1 pbswgd=1 pbswgs=1 pbsws=1 pclm=0.02 pdiblc1=1e-3 pdiblc2=1e-3 pdiblcb=-5e-3 pdits=0.08 pditsd=0.23
+ pditsl=2.3e6 permod=1 phin=0 pigcd=1 poxedge=1 prt=0 prwb=0 prwg=0 pscbe1=8.14e8 pscbe2=1e-7 pvag=1e-20 rbdb=15 rbodymod=1 rbpb=5 rbpd=15 rbps=15 rbsb=15
+ rdsmod=0 rdsw=155 rdswmin=0 rdw=80 rdwmin=0 rgatemod=1 rsh=5 rshg=0.4 rsw=80 rswmin=0 tcj=1e-3 tcjsw=1e-3 tcjswg=1e-3 tnoimod=0 tnom=27 toxe=1.25e-9
+ toxm=1.25e-9 toxp=1e-9 toxref=1.25e-9 tpb=5e-3 tpbsw=5e-3 tpbswg=5e-3 trnqsmod=0 u0=0.054 ua=6e-10 ua1=4.31e-9 ub=1.2e-18 ub1=7.61e-18 uc=0 uc1=-5.6e-11
+ ute=-1.5 vfb=-0.55 voff=-0.13 voffcv=0.02 voffl=0 vsat=1.7e5 vth0=0.46893 w0=2.5e-6 wint=5e-9 wl=0 wln=1 wr=1 ww=0 wwl=0 wwn=1 xgl=0 xgw=0 xj=1.4e-8 xjbvd=1
+ xjbvs=1 xl=-2e-8 xpart=0 xrcrg1=12 xrcrg2=5 xtid=3 xtis=3
.model pmose90e007423 pmos level=54 version=4.0 a0=1 a1=0 a2=1 acde=1 acnqsmod=0 agidl=2e-4 ags=1e-20 aigbacc=0.012 aigbinv=0.014 aigc=0.010687 aigsd=0.010687
+ alpha0=0.074 alpha1=5e-3 at=33000 b0=0 b1=0 beta0=30 bgidl=2.1e9 bigbacc=0.0028 bigbinv=4e-3 bigc=0.0012607 bigsd=0.0012607 binunit=1 bvd=10 bvs=10 capmod=2
+ cdsc=0 cdscb=0 cdscd=0 cgbo=2.56e-11 cgdl=2.653e-10 cgdo=1.1e-10 cgidl=2e-4 cgsl=2.653e-10 cgso=1.1e-10 cigbacc=2e-3 cigbinv=4e-3 cigc=8e-4 cigsd=8e-4 cit=0
+ cjd=5e-4 cjs=5e-4 cjswd=5e-10 cjswgd=5e-10 cjswgs=3e-10 cjsws=5e-10 ckappad=0.03 ckappas=0.03 delta=0.01 diomod=1 dmcg=0 dmcgt=0 dmci=0 dmdg=0 drout=0.56
+ dsub=0.1 dtox=3e-10 dvt0=1 dvt0w=0 dvt1=2 dvt1w=0 dvt2=-0.032 dvt2w=0 dvtp0=1e-11 dvtp1=0.05 dwb=0 dwg=0 dwj=0 egidl=0.8 eigbinv=1.1 epsrox=3.9 eta0=0.0055
+ etab=0 fnoimod=1 fprout=0.2 gbmin=1e-10 geomod=1 igbmod=1 igcmod=1 ijthdfwd=0.01 ijthdrev=1e-3 ijthsfwd=0.01 ijthsrev=1e-3 jsd=1e-4 jss=1e-4 jswd=1e-11
+ jswgd=1e-10 jswgs=1e-10 jsws=1e-11 k1=0.4 k2=-0.01 k3=0 k3b=0 keta=-0.047 kt1=-0.11 kt1l=0 kt2=0.022 lint=3.75e-9 ll=0 lln=1 lpe0=0 lpeb=0 lw=0 lwl=0 lwn=1
+ minv=0.05 mjd=0.5 mjs=0.5 mjswd=0.33 mjswgd=0.33 mjswgs=0.33 mjsws=0.33 mobmod=0 moin=15 ndep=2.44e18 nfactor=2.1 ngate=1e23 ngcon=1 nigbacc=1 nigbinv=3
+ nigc=1 njd=1 njs=1 noff=0.9 nsd=2e20 ntox=1 paramchk=1 pbd=1 pbs=1 pbswd=1 pbswgd=1 pbswgs=1 pbsws=1 pclm=0.12 pdiblc1=1e-3 pdiblc2=1e-3 pdiblcb=3.4e-8
+ pdits=0.08 pditsd=0.23 pditsl=2.3e6 permod=1 phin=0 pigcd=1 poxedge=1 prt=0 prwb=0 prwg=0 pscbe1=8.14e8 pscbe2=9.58e-7 pvag=1e-20 rbdb=15 rbodymod=1 rbpb=5
+ rbpd=15 rbps=15 rbsb=15 rdsmod=0 rdsw=155 rdswmin=0 rdw=75 rdwmin=0 rgatemod=1 rsh=5 rshg=0.4 rsw=75 rswmin=0 tcj=1e-3 tcjsw=1e-3 tcjswg=1e-3 tnoimod=0
+ tnom=27 toxe=1.3e-9 toxm=1.3e-9 toxp=1e-9 toxref=1.3e-9 tpb=5e-3 tpbsw=5e-3 tpbswg=5e-3 trnqsmod=0 u0=0.02 ua=2e-9 ua1=4.31e-9 ub=5e-19 ub1=7.61e-18 uc=0
+ uc1=-5.6e-11 ute=-1.5 vfb=0.55 voff=-0.126 voffcv=0.02 voffl=0 vsat=1.5e5 vth0=-0.49158 w0=2.5e-6 wint=5e-9 wl=0 wln=1 wr=1 ww=0 wwl=0 wwn=1 xgl=0 xgw=0
+ xj=1.4e-8 xjbvd=1 xjbvs=1 xl=-2e-8 xpart=0 xrcrg1=12 xrcrg2=5 xtid=3 xtis=3
.subckt c0_INVX1 i0 o0 vdd vss
m0 o0 i0 vss vss nmos813c123e28 ad=4.3575e-14 as=4.3575e-14 l=4.5e-8 pd=1.04e-6 ps=1.04e-6 w=4.15e-7
m1 o0 i0 vdd vdd pmose90e007423 ad=6.615e-14 as=6.615e-14 l=4.5e-8 pd=1.47e-6 ps=1.47e-6 w=6.3e-7
.ends
.subckt c1_OR2X1 i0 i1 o0 vdd vss
m0 k0 i0 vss vss nmos813c123e28 ad=2.205e-14 as=2.205e-14 l=4.5e-8 pd=6.3e-7 ps=6.3e-7 w=2.1e-7
m1 k0 i1 vss vss nmos813c123e28 ad=2.205e-14 as=2.205e-14 l=4.5e-8 pd=6.3e-7 ps=6.3e-7 w=2.1e-7
m2 k0 i0 k1 vdd pmose90e007423 ad=3.3075e-14 as=2.205e-14 l=4.5e-8 pd=8.4e-7 ps=7.7e-7 w=3.15e-7
m3 k1 i1 vdd vdd pmose90e007423 ad=2.205e-14 as=3.3075e-14 l=4.5e-8 pd=7.7e-7 ps=8.4e-7 w=3.15e-7
m4 o0 k0 vss vss nmos813c123e28 ad=4.3575e-14 as=4.3575e-14 l=4.5e-8 pd=1.04e-6 ps=1.04e-6 w=4.15e-7
m5 o0 k0 vdd vdd pmose90e007423 ad=6.615e-14 as=6.615e-14 l=4.5e-8 pd=1.47e-6 ps=1.47e-6 w=6.3e-7
.ends
.subckt c2_AND2X1 i0 i1 o0 vdd vss
m0 k0 i0 k1 vss nmos813c123e28 ad=2.205e-14 as=1.47e-14 l=4.5e-8 pd=6.3e-7 ps=5.6e-7 w=2.1e-7
m1 k1 i1 vss vss nmos813c123e28 ad=1.47e-14 as=2.205e-14 l=4.5e-8 pd=5.6e-7 ps=6.3e-7 w=2.1e-7
m2 k0 i0 vdd vdd pmose90e007423 ad=3.3075e-14 as=3.3075e-14 l=4.5e-8 pd=8.4e-7 ps=8.4e-7 w=3.15e-7
m3 k0 i1 vdd vdd pmose90e007423 ad=3.3075e-14 as=3.3075e-14 l=4.5e-8 pd=8.4e-7 ps=8.4e-7 w=3.15e-7
m4 o0 k0 vss vss nmos813c123e28 ad=4.3575e-14 as=4.3575e-14 l=4.5e-8 pd=1.04e-6 ps=1.04e-6 w=4.15e-7
m5 o0 k0 vdd vdd pmose90e007423 ad=6.615e-14 as=6.615e-14 l=4.5e-8 pd=1.47e-6 ps=1.47e-6 w=6.3e-7
.ends
vdd vdd 0 1
vn0 n0 0 0
vn4 n4 0 0
vn14 n14 0 0
vn19 n19 0 0
x0 n0 n8 vdd 0 c0_INVX1
cn8 n8 0 1.6000e-15
x1 n1 n9 vdd 0 c0_INVX1
cn9 n9 0 4.0000e-16
x2 n9 n4 n11 vdd 0 c1_OR2X1
cn11 n11 0 2.0000e-16
x3 n8 n11 n12 vdd 0 c2_AND2X1
cn12 n12 0 2.0000e-16
x4 n9 n13 vdd 0 c0_INVX1
cn13 n13 0 1.0000e-15
x5 n12 n14 n15 vdd 0 c1_OR2X1
cn15 n15 0 4.0000e-15
x6 n5 n4 n16 vdd 0 c1_OR2X1
cn16 n16 0 2.0000e-16
x7 n8 n16 n17 vdd 0 c2_AND2X1
cn17 n17 0 2.0000e-16
x8 n17 n19 n20 vdd 0 c1_OR2X1
cn20 n20 0 6.0000e-15
x9 n8 n1 n38 vdd 0 c1_OR2X1
cn38 n38 0 2.0000e-16
x10 n5 n38 n39 vdd 0 c2_AND2X1
cn39 n39 0 1.0000e-15
bn1 n1 0 v=pwl(time, 0.0000000e0, 0.000000, 1.3000000e-11, 0.000000, 6.0765050e-11, 0.038060, 8.0549981e-11, 0.146447,
+ 9.5731493e-11, 0.308658, 1.0853010e-10, 0.500000, 1.1980590e-10, 0.691342, 1.3000000e-10, 0.853553,
+ 1.3937444e-10, 0.961940, 1.4809996e-10, 1.000000, 1.5629515e-10, 0.961940, 1.6404635e-10, 0.853553,
+ 1.7141875e-10, 0.691342, 1.7846299e-10, 0.500000, 1.8521934e-10, 0.308658, 1.9172045e-10, 0.146447,
+ 1.9799324e-10, 0.038060, 2.0406020e-10, 0.000000, 2.0994035e-10, 0.038060, 2.1564994e-10, 0.146447,
+ 2.2120303e-10, 0.308658, 2.2661180e-10, 0.500000, 2.3188696e-10, 0.691342, 2.3703794e-10, 0.853553,
+ 2.4207313e-10, 0.961940, 2.4700000e-10, 1.000000, 2.5182525e-10, 0.961940, 2.5655492e-10, 0.853553,
+ 2.6119448e-10, 0.691342, 2.6574889e-10, 0.500000, 2.7022267e-10, 0.308658, 2.7461995e-10, 0.146447,
+ 2.7894454e-10, 0.038060, 2.8319993e-10, 0.000000, 2.8738932e-10, 0.038060, 2.9151571e-10, 0.146447,
+ 2.9558185e-10, 0.308658, 2.9959030e-10, 0.500000, 3.0354346e-10, 0.691342, 3.0744354e-10, 0.853553,
+ 3.1129264e-10, 0.961940, 3.1509270e-10, 1.000000, 3.1884555e-10, 0.961940, 3.2255290e-10, 0.853553,
+ 3.2621638e-10, 0.691342, 3.2983750e-10, 0.500000, 3.3341770e-10, 0.308658, 3.3695833e-10, 0.146447,
+ 3.4046068e-10, 0.038060, 3.4392597e-10, 0.000000, 3.4735535e-10, 0.038060, 3.5074991e-10, 0.146447,
+ 3.5411069e-10, 0.308658, 3.5743867e-10, 0.500000, 3.6073481e-10, 0.691342, 3.6400000e-10, 0.853553,
+ 3.6723509e-10, 0.961940, 3.7044090e-10, 1.000000, 3.7361822e-10, 0.961940, 3.7676778e-10, 0.853553,
+ 3.7989031e-10, 0.691342, 3.8298649e-10, 0.500000, 3.8605697e-10, 0.308658, 3.8910238e-10, 0.146447,
+ 3.9212333e-10, 0.038060, 3.9512040e-10, 0.000000, 3.9809414e-10, 0.038060, 4.0104510e-10, 0.146447,
+ 4.0397378e-10, 0.308658, 4.0688069e-10, 0.500000, 4.0976630e-10, 0.691342, 4.1263108e-10, 0.853553,
+ 4.1547547e-10, 0.961940, 4.1829989e-10, 1.000000, 4.2110477e-10, 0.961940, 4.2389050e-10, 0.853553,
+ 4.2665747e-10, 0.691342, 4.2940605e-10, 0.500000, 4.3213661e-10, 0.308658, 4.3484950e-10, 0.146447,
+ 4.3754505e-10, 0.038060, 4.4022359e-10, 0.000000, 4.4288545e-10, 0.038060, 4.4553092e-10, 0.146447,
+ 4.4816032e-10, 0.308658, 4.5077391e-10, 0.500000, 4.5337200e-10, 0.691342, 4.5595485e-10, 0.853553,
+ 4.5852273e-10, 0.961940, 4.6107589e-10, 1.000000, 4.6361458e-10, 0.961940, 4.6613905e-10, 0.853553,
+ 4.6864954e-10, 0.691342, 4.7114626e-10, 0.500000, 4.7362946e-10, 0.308658, 4.7609934e-10, 0.146447,
+ 4.7855612e-10, 0.038060, 4.8100000e-10, 0.000000, 1.0000000e0, 0.000000)
bn5 n5 0 v=pwl(time, 0.0000000e0, 0.000000, 1.3000000e-11, 0.000000, 6.5323991e-11, 0.038060, 8.6997297e-11, 0.146447,
+ 1.0362781e-10, 0.308658, 1.1764798e-10, 0.500000, 1.3000000e-10, 0.691342, 1.4116708e-10, 0.853553,
+ 1.5143627e-10, 0.961940, 1.6099459e-10, 1.000000, 1.6997197e-10, 0.961940, 1.7846299e-10, 0.853553,
+ 1.8653904e-10, 0.691342, 1.9425562e-10, 0.500000, 2.0165683e-10, 0.308658, 2.0877845e-10, 0.146447,
+ 2.1564994e-10, 0.038060, 2.2229596e-10, 0.000000, 2.2873734e-10, 0.038060, 2.3499189e-10, 0.146447,
+ 2.4107499e-10, 0.308658, 2.4700000e-10, 0.500000, 2.5277865e-10, 0.691342, 2.5842127e-10, 0.853553,
+ 2.6393704e-10, 0.961940, 2.6933416e-10, 1.000000, 2.7461995e-10, 0.961940, 2.7980105e-10, 0.853553,
+ 2.8488343e-10, 0.691342, 2.8987253e-10, 0.500000, 2.9477331e-10, 0.308658, 2.9959030e-10, 0.146447,
+ 3.0432765e-10, 0.038060, 3.0898919e-10, 0.000000, 3.1357844e-10, 0.038060, 3.1809867e-10, 0.146447,
+ 3.2255290e-10, 0.308658, 3.2694394e-10, 0.500000, 3.3127441e-10, 0.691342, 3.3554674e-10, 0.853553,
+ 3.3976322e-10, 0.961940, 3.4392597e-10, 1.000000, 3.4803701e-10, 0.961940, 3.5209822e-10, 0.853553,
+ 3.5611135e-10, 0.691342, 3.6007809e-10, 0.500000, 3.6400000e-10, 0.308658, 3.6787857e-10, 0.146447,
+ 3.7171521e-10, 0.038060, 3.7551124e-10, 0.000000, 3.7926793e-10, 0.038060, 3.8298649e-10, 0.146447,
+ 3.8666803e-10, 0.308658, 3.9031366e-10, 0.500000, 3.9392440e-10, 0.691342, 3.9750124e-10, 0.853553,
+ 4.0104510e-10, 0.961940, 4.0455689e-10, 1.000000, 4.0803747e-10, 0.961940, 4.1148764e-10, 0.853553,
+ 4.1490820e-10, 0.691342, 4.1829989e-10, 0.500000, 4.2166343e-10, 0.308658, 4.2499951e-10, 0.146447,
+ 4.2830880e-10, 0.038060, 4.3159193e-10, 0.000000, 4.3484950e-10, 0.038060, 4.3808211e-10, 0.146447,
+ 4.4129032e-10, 0.308658, 4.4447468e-10, 0.500000, 4.4763571e-10, 0.691342, 4.5077391e-10, 0.853553,
+ 4.5388978e-10, 0.961940, 4.5698378e-10, 1.000000, 4.6005637e-10, 0.961940, 4.6310799e-10, 0.853553,
+ 4.6613905e-10, 0.691342, 4.6914998e-10, 0.500000, 4.7214115e-10, 0.308658, 4.7511297e-10, 0.146447,
+ 4.7806580e-10, 0.038060, 4.8100000e-10, 0.000000, 1.0000000e0, 0.000000)
.nodeset v(n8)=1
.nodeset v(n9)=1
.nodeset v(n11)=1
.nodeset v(x2.k0)=0
.nodeset v(x2.k1)=1
.nodeset v(n12)=1
.nodeset v(x3.k0)=0
.nodeset v(x3.k1)=0
.nodeset v(n13)=0
.nodeset v(n15)=1
.nodeset v(x5.k0)=0
.nodeset v(x5.k1)=1
.nodeset v(n16)=0
.nodeset v(x6.k0)=1
.nodeset v(x6.k1)=1
.nodeset v(n17)=0
.nodeset v(x7.k0)=1
.nodeset v(n20)=0
.nodeset v(x8.k0)=1
.nodeset v(x8.k1)=1
.nodeset v(n38)=1
.nodeset v(x9.k0)=0
.nodeset v(x9.k1)=1
.nodeset v(n39)=0
.nodeset v(x10.k0)=1
.nodeset v(x10.k1)=0
.options temp=27 noinit chgtol=1e-16 trtol=7
.tran 4.333333e-12 6.376500e-10 0 4.333333e-12
boff off 0 v=abs(v(n8)-1)
.meas tran deviation max v(off)
.end
