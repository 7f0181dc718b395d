* Supply energy of 4 random transitions
* Cells: built-in. Models: ptm45hp, corner tt. 1 V, 27 C.
* 55 of the 55 gates of sorter.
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
x0 n0 n8 vdd 0 c0_INVX1
cn8 n8 0 8.0000e-16
x1 n1 n9 vdd 0 c0_INVX1
cn9 n9 0 4.0000e-16
x2 n2 n10 vdd 0 c0_INVX1
cn10 n10 0 4.0000e-16
x3 n9 n4 n11 vdd 0 c1_OR2X1
cn11 n11 0 2.0000e-16
x4 n8 n11 n12 vdd 0 c2_AND2X1
cn12 n12 0 2.0000e-16
x5 n9 n13 vdd 0 c0_INVX1
cn13 n13 0 2.0000e-16
x6 n4 n13 n14 vdd 0 c2_AND2X1
cn14 n14 0 2.0000e-16
x7 n12 n14 n15 vdd 0 c1_OR2X1
cn15 n15 0 8.0000e-16
x8 n5 n4 n16 vdd 0 c1_OR2X1
cn16 n16 0 2.0000e-16
x9 n8 n16 n17 vdd 0 c2_AND2X1
cn17 n17 0 2.0000e-16
x10 n5 n18 vdd 0 c0_INVX1
cn18 n18 0 2.0000e-16
x11 n4 n18 n19 vdd 0 c2_AND2X1
cn19 n19 0 2.0000e-16
x12 n17 n19 n20 vdd 0 c1_OR2X1
cn20 n20 0 1.2000e-15
x13 n10 n20 n21 vdd 0 c1_OR2X1
cn21 n21 0 2.0000e-16
x14 n15 n21 n22 vdd 0 c2_AND2X1
cn22 n22 0 2.0000e-16
x15 n10 n23 vdd 0 c0_INVX1
cn23 n23 0 2.0000e-16
x16 n20 n23 n24 vdd 0 c2_AND2X1
cn24 n24 0 2.0000e-16
x17 n22 n24 n25 vdd 0 c1_OR2X1
cn25 n25 0 4.0000e-16
x18 n6 n20 n26 vdd 0 c1_OR2X1
cn26 n26 0 2.0000e-16
x19 n15 n26 n27 vdd 0 c2_AND2X1
cn27 n27 0 2.0000e-16
x20 n6 n28 vdd 0 c0_INVX1
cn28 n28 0 2.0000e-16
x21 n20 n28 n29 vdd 0 c2_AND2X1
cn29 n29 0 2.0000e-16
x22 n27 n29 n30 vdd 0 c1_OR2X1
cn30 n30 0 4.0000e-16
x23 n0 n4 n31 vdd 0 c2_AND2X1
cn31 n31 0 2.0000e-15
x24 n0 n4 n32 vdd 0 c1_OR2X1
cn32 n32 0 2.0000e-15
x25 n4 n5 n33 vdd 0 c1_OR2X1
cn33 n33 0 2.0000e-16
x26 n1 n33 n34 vdd 0 c2_AND2X1
cn34 n34 0 2.0000e-16
x27 n8 n35 vdd 0 c0_INVX1
cn35 n35 0 2.0000e-16
x28 n5 n35 n36 vdd 0 c2_AND2X1
cn36 n36 0 2.0000e-16
x29 n34 n36 n37 vdd 0 c1_OR2X1
cn37 n37 0 2.0000e-15
x30 n8 n1 n38 vdd 0 c1_OR2X1
cn38 n38 0 2.0000e-16
x31 n5 n38 n39 vdd 0 c2_AND2X1
cn39 n39 0 2.0000e-16
x32 n4 n40 vdd 0 c0_INVX1
cn40 n40 0 2.0000e-16
x33 n1 n40 n41 vdd 0 c2_AND2X1
cn41 n41 0 2.0000e-16
x34 n39 n41 n42 vdd 0 c1_OR2X1
cn42 n42 0 2.0000e-15
x35 n20 n6 n43 vdd 0 c1_OR2X1
cn43 n43 0 2.0000e-16
x36 n2 n43 n44 vdd 0 c2_AND2X1
cn44 n44 0 2.0000e-16
x37 n15 n45 vdd 0 c0_INVX1
cn45 n45 0 2.0000e-16
x38 n6 n45 n46 vdd 0 c2_AND2X1
cn46 n46 0 2.0000e-16
x39 n44 n46 n47 vdd 0 c1_OR2X1
cn47 n47 0 2.0000e-15
x40 n15 n2 n48 vdd 0 c1_OR2X1
cn48 n48 0 2.0000e-16
x41 n6 n48 n49 vdd 0 c2_AND2X1
cn49 n49 0 2.0000e-16
x42 n20 n50 vdd 0 c0_INVX1
cn50 n50 0 2.0000e-16
x43 n2 n50 n51 vdd 0 c2_AND2X1
cn51 n51 0 2.0000e-16
x44 n49 n51 n52 vdd 0 c1_OR2X1
cn52 n52 0 2.0000e-15
x45 n30 n7 n53 vdd 0 c1_OR2X1
cn53 n53 0 2.0000e-16
x46 n3 n53 n54 vdd 0 c2_AND2X1
cn54 n54 0 2.0000e-16
x47 n25 n55 vdd 0 c0_INVX1
cn55 n55 0 2.0000e-16
x48 n7 n55 n56 vdd 0 c2_AND2X1
cn56 n56 0 2.0000e-16
x49 n54 n56 n57 vdd 0 c1_OR2X1
cn57 n57 0 2.0000e-15
x50 n25 n3 n58 vdd 0 c1_OR2X1
cn58 n58 0 2.0000e-16
x51 n7 n58 n59 vdd 0 c2_AND2X1
cn59 n59 0 2.0000e-16
x52 n30 n60 vdd 0 c0_INVX1
cn60 n60 0 2.0000e-16
x53 n3 n60 n61 vdd 0 c2_AND2X1
cn61 n61 0 2.0000e-16
x54 n59 n61 n62 vdd 0 c1_OR2X1
cn62 n62 0 2.0000e-15
vn0 n0 0 pwl(0.0000000e0 0.000000 1.1220737e-10 0.000000 1.3170737e-10 1.000000 4.6454819e-10 1.000000
+ 4.8404819e-10 0.000000)
vn1 n1 0 pwl(0.0000000e0 0.000000 1.3000000e-11 0.000000 3.2500000e-11 1.000000 1.1220737e-10 1.000000
+ 1.3170737e-10 0.000000 3.3862571e-10 0.000000 3.5812571e-10 1.000000)
vn2 n2 0 pwl(0.0000000e0 1.000000 1.3000000e-11 1.000000 3.2500000e-11 0.000000 4.6454819e-10 0.000000
+ 4.8404819e-10 1.000000)
vn3 n3 0 pwl(0.0000000e0 1.000000 1.3000000e-11 1.000000 3.2500000e-11 0.000000 1.1220737e-10 0.000000
+ 1.3170737e-10 1.000000 3.3862571e-10 1.000000 3.5812571e-10 0.000000 4.6454819e-10 0.000000
+ 4.8404819e-10 1.000000)
vn4 n4 0 pwl(0.0000000e0 0.000000 1.3000000e-11 0.000000 3.2500000e-11 1.000000 1.1220737e-10 1.000000
+ 1.3170737e-10 0.000000 4.6454819e-10 0.000000 4.8404819e-10 1.000000)
vn5 n5 0 pwl(0.0000000e0 1.000000 1.3000000e-11 1.000000 3.2500000e-11 0.000000 1.1220737e-10 0.000000
+ 1.3170737e-10 1.000000 3.3862571e-10 1.000000 3.5812571e-10 0.000000)
vn6 n6 0 pwl(0.0000000e0 0.000000 3.3862571e-10 0.000000 3.5812571e-10 1.000000)
vn7 n7 0 pwl(0.0000000e0 1.000000 1.1220737e-10 1.000000 1.3170737e-10 0.000000 3.3862571e-10 0.000000
+ 3.5812571e-10 1.000000 4.6454819e-10 1.000000 4.8404819e-10 0.000000)
.nodeset v(n8)=1
.nodeset v(n9)=1
.nodeset v(n10)=0
.nodeset v(n11)=1
.nodeset v(x3.k0)=0
.nodeset v(x3.k1)=1
.nodeset v(n12)=1
.nodeset v(x4.k0)=0
.nodeset v(x4.k1)=0
.nodeset v(n13)=0
.nodeset v(n14)=0
.nodeset v(x6.k0)=1
.nodeset v(n15)=1
.nodeset v(x7.k0)=0
.nodeset v(x7.k1)=1
.nodeset v(n16)=1
.nodeset v(x8.k0)=0
.nodeset v(x8.k1)=1
.nodeset v(n17)=1
.nodeset v(x9.k0)=0
.nodeset v(x9.k1)=0
.nodeset v(n18)=0
.nodeset v(n19)=0
.nodeset v(x11.k0)=1
.nodeset v(n20)=1
.nodeset v(x12.k0)=0
.nodeset v(x12.k1)=1
.nodeset v(n21)=1
.nodeset v(x13.k0)=0
.nodeset v(n22)=1
.nodeset v(x14.k0)=0
.nodeset v(x14.k1)=0
.nodeset v(n23)=1
.nodeset v(n24)=1
.nodeset v(x16.k0)=0
.nodeset v(x16.k1)=0
.nodeset v(n25)=1
.nodeset v(x17.k0)=0
.nodeset v(n26)=1
.nodeset v(x18.k0)=0
.nodeset v(n27)=1
.nodeset v(x19.k0)=0
.nodeset v(x19.k1)=0
.nodeset v(n28)=1
.nodeset v(n29)=1
.nodeset v(x21.k0)=0
.nodeset v(x21.k1)=0
.nodeset v(n30)=1
.nodeset v(x22.k0)=0
.nodeset v(n31)=0
.nodeset v(x23.k0)=1
.nodeset v(n32)=0
.nodeset v(x24.k0)=1
.nodeset v(x24.k1)=1
.nodeset v(n33)=1
.nodeset v(x25.k0)=0
.nodeset v(n34)=0
.nodeset v(x26.k0)=1
.nodeset v(x26.k1)=0
.nodeset v(n35)=0
.nodeset v(n36)=0
.nodeset v(x28.k0)=1
.nodeset v(n37)=0
.nodeset v(x29.k0)=1
.nodeset v(x29.k1)=1
.nodeset v(n38)=1
.nodeset v(x30.k0)=0
.nodeset v(x30.k1)=1
.nodeset v(n39)=1
.nodeset v(x31.k0)=0
.nodeset v(x31.k1)=0
.nodeset v(n40)=1
.nodeset v(n41)=0
.nodeset v(x33.k0)=1
.nodeset v(x33.k1)=0
.nodeset v(n42)=1
.nodeset v(x34.k0)=0
.nodeset v(x34.k1)=1
.nodeset v(n43)=1
.nodeset v(x35.k0)=0
.nodeset v(x35.k1)=1
.nodeset v(n44)=1
.nodeset v(x36.k0)=0
.nodeset v(x36.k1)=0
.nodeset v(n45)=0
.nodeset v(n46)=0
.nodeset v(x38.k0)=1
.nodeset v(n47)=1
.nodeset v(x39.k0)=0
.nodeset v(x39.k1)=1
.nodeset v(n48)=1
.nodeset v(x40.k0)=0
.nodeset v(n49)=0
.nodeset v(x41.k0)=1
.nodeset v(x41.k1)=0
.nodeset v(n50)=0
.nodeset v(n51)=0
.nodeset v(x43.k0)=1
.nodeset v(n52)=0
.nodeset v(x44.k0)=1
.nodeset v(x44.k1)=1
.nodeset v(n53)=1
.nodeset v(x45.k0)=0
.nodeset v(n54)=1
.nodeset v(x46.k0)=0
.nodeset v(x46.k1)=0
.nodeset v(n55)=0
.nodeset v(n56)=0
.nodeset v(x48.k0)=1
.nodeset v(n57)=1
.nodeset v(x49.k0)=0
.nodeset v(x49.k1)=1
.nodeset v(n58)=1
.nodeset v(x50.k0)=0
.nodeset v(n59)=1
.nodeset v(x51.k0)=0
.nodeset v(x51.k1)=0
.nodeset v(n60)=0
.nodeset v(n61)=0
.nodeset v(x53.k0)=1
.nodeset v(n62)=1
.nodeset v(x54.k0)=0
.nodeset v(x54.k1)=1
.options temp=27 noinit chgtol=1e-16 trtol=7
.tran 4.333333e-12 6.622766e-10 0 4.333333e-12
.meas tran charge integ i(vdd) from=1.300000e-11
.meas tran energy param='-charge*1'
.end
