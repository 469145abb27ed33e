\ format: cars-model/1
\ instance: "sample"
\ contract: at-most-once
\ base: city 0
\ drive(k_i_j) = 1: car k drives from city i to city j
\ rental(k_i_j) = 1: car k is rented in city i and dropped in city j
\ car 0: "compact"
\ car 1: "van"
\* Source Pyomo model name=cars *\

min 
cost:
+1.5 drive(0_0_1)
+9.0 drive(0_0_2)
+9.0 drive(0_1_0)
+9.0 drive(0_1_2)
+9.0 drive(0_2_0)
+9.0 drive(0_2_1)
+9.0 drive(1_0_1)
+9.0 drive(1_0_2)
+9.0 drive(1_1_0)
+2.0 drive(1_1_2)
+3.0 drive(1_2_0)
+9.0 drive(1_2_1)
+1 rental(0_0_1)
+5.0 rental(0_0_2)
+5.0 rental(0_1_0)
+5.0 rental(0_1_2)
+5.0 rental(0_2_0)
+5.0 rental(0_2_1)
+5.0 rental(1_0_1)
+5.0 rental(1_0_2)
+2.0 rental(1_1_0)
+5.0 rental(1_1_2)
+5.0 rental(1_2_0)
+5.0 rental(1_2_1)

s.t.

c_e_leave(0_0)_:
+1 drive(0_0_1)
+1 drive(0_0_2)
-1 rent(0_0)
= 0

c_e_leave(0_1)_:
+1 drive(0_1_0)
+1 drive(0_1_2)
-1 visit(0_1)
+1 drop(0_1)
= 0

c_e_leave(0_2)_:
+1 drive(0_2_0)
+1 drive(0_2_1)
-1 visit(0_2)
+1 drop(0_2)
= 0

c_e_leave(1_0)_:
+1 drive(1_0_1)
+1 drive(1_0_2)
-1 rent(1_0)
= 0

c_e_leave(1_1)_:
+1 drive(1_1_0)
+1 drive(1_1_2)
-1 visit(1_1)
+1 drop(1_1)
= 0

c_e_leave(1_2)_:
+1 drive(1_2_0)
+1 drive(1_2_1)
-1 visit(1_2)
+1 drop(1_2)
= 0

c_e_arrive(0_0)_:
+1 drive(0_1_0)
+1 drive(0_2_0)
-1 drop(0_0)
= 0

c_e_arrive(0_1)_:
+1 drive(0_0_1)
+1 drive(0_2_1)
+1 rent(0_1)
-1 visit(0_1)
= 0

c_e_arrive(0_2)_:
+1 drive(0_0_2)
+1 drive(0_1_2)
+1 rent(0_2)
-1 visit(0_2)
= 0

c_e_arrive(1_0)_:
+1 drive(1_1_0)
+1 drive(1_2_0)
-1 drop(1_0)
= 0

c_e_arrive(1_1)_:
+1 drive(1_0_1)
+1 drive(1_2_1)
+1 rent(1_1)
-1 visit(1_1)
= 0

c_e_arrive(1_2)_:
+1 drive(1_0_2)
+1 drive(1_1_2)
+1 rent(1_2)
-1 visit(1_2)
= 0

c_e_cover(1)_:
-1 rent(0_1)
-1 rent(1_1)
+1 visit(0_1)
+1 visit(1_1)
= 1

c_e_cover(2)_:
-1 rent(0_2)
-1 rent(1_2)
+1 visit(0_2)
+1 visit(1_2)
= 1

c_u_rent_or_drop(0_1)_:
+1 rent(0_1)
-1 visit(0_1)
+1 drop(0_1)
<= 0

c_u_rent_or_drop(0_2)_:
+1 rent(0_2)
-1 visit(0_2)
+1 drop(0_2)
<= 0

c_u_rent_or_drop(1_1)_:
+1 rent(1_1)
-1 visit(1_1)
+1 drop(1_1)
<= 0

c_u_rent_or_drop(1_2)_:
+1 rent(1_2)
-1 visit(1_2)
+1 drop(1_2)
<= 0

c_e_one_first_car_:
+1 rent(0_0)
+1 rent(1_0)
= 1

c_e_one_last_car_:
+1 drop(0_0)
+1 drop(1_0)
= 1

c_u_first_car_visits_base(0)_:
+1 rent(0_0)
-1 visit(0_0)
<= 0

c_u_first_car_visits_base(1)_:
+1 rent(1_0)
-1 visit(1_0)
<= 0

c_u_last_car_visits_base(0)_:
-1 visit(0_0)
+1 drop(0_0)
<= 0

c_u_last_car_visits_base(1)_:
-1 visit(1_0)
+1 drop(1_0)
<= 0

c_u_no_other_visits_base(0)_:
-1 rent(0_0)
+1 visit(0_0)
-1 drop(0_0)
<= 0

c_u_no_other_visits_base(1)_:
-1 rent(1_0)
+1 visit(1_0)
-1 drop(1_0)
<= 0

c_e_rent_starts_rental(0_0)_:
+1 rental(0_0_0)
+1 rental(0_0_1)
+1 rental(0_0_2)
-1 rent(0_0)
= 0

c_e_rent_starts_rental(0_1)_:
+1 rental(0_1_0)
+1 rental(0_1_2)
-1 rent(0_1)
= 0

c_e_rent_starts_rental(0_2)_:
+1 rental(0_2_0)
+1 rental(0_2_1)
-1 rent(0_2)
= 0

c_e_rent_starts_rental(1_0)_:
+1 rental(1_0_0)
+1 rental(1_0_1)
+1 rental(1_0_2)
-1 rent(1_0)
= 0

c_e_rent_starts_rental(1_1)_:
+1 rental(1_1_0)
+1 rental(1_1_2)
-1 rent(1_1)
= 0

c_e_rent_starts_rental(1_2)_:
+1 rental(1_2_0)
+1 rental(1_2_1)
-1 rent(1_2)
= 0

c_e_drop_ends_rental(0_0)_:
+1 rental(0_0_0)
+1 rental(0_1_0)
+1 rental(0_2_0)
-1 drop(0_0)
= 0

c_e_drop_ends_rental(0_1)_:
+1 rental(0_0_1)
+1 rental(0_2_1)
-1 drop(0_1)
= 0

c_e_drop_ends_rental(0_2)_:
+1 rental(0_0_2)
+1 rental(0_1_2)
-1 drop(0_2)
= 0

c_e_drop_ends_rental(1_0)_:
+1 rental(1_0_0)
+1 rental(1_1_0)
+1 rental(1_2_0)
-1 drop(1_0)
= 0

c_e_drop_ends_rental(1_1)_:
+1 rental(1_0_1)
+1 rental(1_2_1)
-1 drop(1_1)
= 0

c_e_drop_ends_rental(1_2)_:
+1 rental(1_0_2)
+1 rental(1_1_2)
-1 drop(1_2)
= 0

c_e_switch_after_drop(0_1)_:
-1 drop(0_1)
+1 switch(0_1_1)
= 0

c_e_switch_after_drop(0_2)_:
-1 drop(0_2)
+1 switch(0_1_2)
= 0

c_e_switch_after_drop(1_1)_:
-1 drop(1_1)
+1 switch(1_0_1)
= 0

c_e_switch_after_drop(1_2)_:
-1 drop(1_2)
+1 switch(1_0_2)
= 0

c_e_switch_before_rent(0_1)_:
-1 rent(0_1)
+1 switch(1_0_1)
= 0

c_e_switch_before_rent(0_2)_:
-1 rent(0_2)
+1 switch(1_0_2)
= 0

c_e_switch_before_rent(1_1)_:
-1 rent(1_1)
+1 switch(0_1_1)
= 0

c_e_switch_before_rent(1_2)_:
-1 rent(1_2)
+1 switch(0_1_2)
= 0

c_u_visit_needs_use(0_0)_:
+1 visit(0_0)
-1 used(0)
<= 0

c_u_visit_needs_use(0_1)_:
+1 visit(0_1)
-1 used(0)
<= 0

c_u_visit_needs_use(0_2)_:
+1 visit(0_2)
-1 used(0)
<= 0

c_u_visit_needs_use(1_0)_:
+1 visit(1_0)
-1 used(1)
<= 0

c_u_visit_needs_use(1_1)_:
+1 visit(1_1)
-1 used(1)
<= 0

c_u_visit_needs_use(1_2)_:
+1 visit(1_2)
-1 used(1)
<= 0

c_e_rented_once_if_used(0)_:
+1 rent(0_0)
+1 rent(0_1)
+1 rent(0_2)
-1 used(0)
= 0

c_e_rented_once_if_used(1)_:
+1 rent(1_0)
+1 rent(1_1)
+1 rent(1_2)
-1 used(1)
= 0

c_u_flow_needs_leg(0_1)_:
-2 drive(0_0_1)
-2 drive(1_0_1)
+1 flow(0_1)
<= 0

c_u_flow_needs_leg(0_2)_:
-2 drive(0_0_2)
-2 drive(1_0_2)
+1 flow(0_2)
<= 0

c_u_flow_needs_leg(1_2)_:
-1 drive(0_1_2)
-1 drive(1_1_2)
+1 flow(1_2)
<= 0

c_u_flow_needs_leg(2_1)_:
-1 drive(0_2_1)
-1 drive(1_2_1)
+1 flow(2_1)
<= 0

c_e_flow_delivered(1)_:
+1 rent(0_1)
+1 rent(1_1)
-1 visit(0_1)
-1 visit(1_1)
+1 flow(0_1)
-1 flow(1_2)
+1 flow(2_1)
= 0

c_e_flow_delivered(2)_:
+1 rent(0_2)
+1 rent(1_2)
-1 visit(0_2)
-1 visit(1_2)
+1 flow(0_2)
+1 flow(1_2)
-1 flow(2_1)
= 0

bounds
   0 <= drive(0_0_1) <= 1
   0 <= drive(0_0_2) <= 1
   0 <= drive(0_1_0) <= 1
   0 <= drive(0_1_2) <= 1
   0 <= drive(0_2_0) <= 1
   0 <= drive(0_2_1) <= 1
   0 <= drive(1_0_1) <= 1
   0 <= drive(1_0_2) <= 1
   0 <= drive(1_1_0) <= 1
   0 <= drive(1_1_2) <= 1
   0 <= drive(1_2_0) <= 1
   0 <= drive(1_2_1) <= 1
   0 <= rental(0_0_0) <= 1
   0 <= rental(0_0_1) <= 1
   0 <= rental(0_0_2) <= 1
   0 <= rental(0_1_0) <= 1
   0 <= rental(0_1_2) <= 1
   0 <= rental(0_2_0) <= 1
   0 <= rental(0_2_1) <= 1
   0 <= rental(1_0_0) <= 1
   0 <= rental(1_0_1) <= 1
   0 <= rental(1_0_2) <= 1
   0 <= rental(1_1_0) <= 1
   0 <= rental(1_1_2) <= 1
   0 <= rental(1_2_0) <= 1
   0 <= rental(1_2_1) <= 1
   0 <= rent(0_0) <= 1
   0 <= rent(0_1) <= 1
   0 <= rent(0_2) <= 1
   0 <= rent(1_0) <= 1
   0 <= rent(1_1) <= 1
   0 <= rent(1_2) <= 1
   0 <= visit(0_0) <= 1
   0 <= visit(0_1) <= 1
   0 <= visit(0_2) <= 1
   0 <= visit(1_0) <= 1
   0 <= visit(1_1) <= 1
   0 <= visit(1_2) <= 1
   0 <= drop(0_0) <= 1
   0 <= drop(0_1) <= 1
   0 <= drop(0_2) <= 1
   0 <= drop(1_0) <= 1
   0 <= drop(1_1) <= 1
   0 <= drop(1_2) <= 1
   0 <= switch(0_1_1) <= 1
   0 <= switch(0_1_2) <= 1
   0 <= switch(1_0_1) <= 1
   0 <= switch(1_0_2) <= 1
   0 <= used(0) <= 1
   0 <= used(1) <= 1
   0 <= flow(0_1) <= +inf
   0 <= flow(0_2) <= +inf
   0 <= flow(1_2) <= +inf
   0 <= flow(2_1) <= +inf
binary
  drive(0_0_1)
  drive(0_0_2)
  drive(0_1_0)
  drive(0_1_2)
  drive(0_2_0)
  drive(0_2_1)
  drive(1_0_1)
  drive(1_0_2)
  drive(1_1_0)
  drive(1_1_2)
  drive(1_2_0)
  drive(1_2_1)
  rental(0_0_0)
  rental(0_0_1)
  rental(0_0_2)
  rental(0_1_0)
  rental(0_1_2)
  rental(0_2_0)
  rental(0_2_1)
  rental(1_0_0)
  rental(1_0_1)
  rental(1_0_2)
  rental(1_1_0)
  rental(1_1_2)
  rental(1_2_0)
  rental(1_2_1)
  rent(0_0)
  rent(0_1)
  rent(0_2)
  rent(1_0)
  rent(1_1)
  rent(1_2)
  visit(0_0)
  visit(0_1)
  visit(0_2)
  visit(1_0)
  visit(1_1)
  visit(1_2)
  drop(0_0)
  drop(0_1)
  drop(0_2)
  drop(1_0)
  drop(1_1)
  drop(1_2)
  switch(0_1_1)
  switch(0_1_2)
  switch(1_0_1)
  switch(1_0_2)
  used(0)
  used(1)
end
