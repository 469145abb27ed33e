* format: cars-model/1
* instance: "sample"
* contract: at-most-once
* base: city 0
* drive(k_i_j) = 1: car k drives from city i to city j
* rental(k_i_j) = 1: car k is rented in city i and dropped in city j
* car 0: "compact"
* car 1: "van"
* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME cars
ROWS
 N  cost
 E  c_e_leave(0_0)_
 E  c_e_leave(0_1)_
 E  c_e_leave(0_2)_
 E  c_e_leave(1_0)_
 E  c_e_leave(1_1)_
 E  c_e_leave(1_2)_
 E  c_e_arrive(0_0)_
 E  c_e_arrive(0_1)_
 E  c_e_arrive(0_2)_
 E  c_e_arrive(1_0)_
 E  c_e_arrive(1_1)_
 E  c_e_arrive(1_2)_
 E  c_e_cover(1)_
 E  c_e_cover(2)_
 L  c_u_rent_or_drop(0_1)_
 L  c_u_rent_or_drop(0_2)_
 L  c_u_rent_or_drop(1_1)_
 L  c_u_rent_or_drop(1_2)_
 E  c_e_one_first_car_
 E  c_e_one_last_car_
 L  c_u_first_car_visits_base(0)_
 L  c_u_first_car_visits_base(1)_
 L  c_u_last_car_visits_base(0)_
 L  c_u_last_car_visits_base(1)_
 L  c_u_no_other_visits_base(0)_
 L  c_u_no_other_visits_base(1)_
 E  c_e_rent_starts_rental(0_0)_
 E  c_e_rent_starts_rental(0_1)_
 E  c_e_rent_starts_rental(0_2)_
 E  c_e_rent_starts_rental(1_0)_
 E  c_e_rent_starts_rental(1_1)_
 E  c_e_rent_starts_rental(1_2)_
 E  c_e_drop_ends_rental(0_0)_
 E  c_e_drop_ends_rental(0_1)_
 E  c_e_drop_ends_rental(0_2)_
 E  c_e_drop_ends_rental(1_0)_
 E  c_e_drop_ends_rental(1_1)_
 E  c_e_drop_ends_rental(1_2)_
 E  c_e_switch_after_drop(0_1)_
 E  c_e_switch_after_drop(0_2)_
 E  c_e_switch_after_drop(1_1)_
 E  c_e_switch_after_drop(1_2)_
 E  c_e_switch_before_rent(0_1)_
 E  c_e_switch_before_rent(0_2)_
 E  c_e_switch_before_rent(1_1)_
 E  c_e_switch_before_rent(1_2)_
 L  c_u_visit_needs_use(0_0)_
 L  c_u_visit_needs_use(0_1)_
 L  c_u_visit_needs_use(0_2)_
 L  c_u_visit_needs_use(1_0)_
 L  c_u_visit_needs_use(1_1)_
 L  c_u_visit_needs_use(1_2)_
 E  c_e_rented_once_if_used(0)_
 E  c_e_rented_once_if_used(1)_
 L  c_u_flow_needs_leg(0_1)_
 L  c_u_flow_needs_leg(0_2)_
 L  c_u_flow_needs_leg(1_2)_
 L  c_u_flow_needs_leg(2_1)_
 E  c_e_flow_delivered(1)_
 E  c_e_flow_delivered(2)_
COLUMNS
     drive(0_0_1) cost 1.5
     drive(0_0_1) c_e_leave(0_0)_ 1
     drive(0_0_1) c_e_arrive(0_1)_ 1
     drive(0_0_1) c_u_flow_needs_leg(0_1)_ -2
     drive(0_0_2) cost 9
     drive(0_0_2) c_e_leave(0_0)_ 1
     drive(0_0_2) c_e_arrive(0_2)_ 1
     drive(0_0_2) c_u_flow_needs_leg(0_2)_ -2
     drive(0_1_0) cost 9
     drive(0_1_0) c_e_leave(0_1)_ 1
     drive(0_1_0) c_e_arrive(0_0)_ 1
     drive(0_1_2) cost 9
     drive(0_1_2) c_e_leave(0_1)_ 1
     drive(0_1_2) c_e_arrive(0_2)_ 1
     drive(0_1_2) c_u_flow_needs_leg(1_2)_ -1
     drive(0_2_0) cost 9
     drive(0_2_0) c_e_leave(0_2)_ 1
     drive(0_2_0) c_e_arrive(0_0)_ 1
     drive(0_2_1) cost 9
     drive(0_2_1) c_e_leave(0_2)_ 1
     drive(0_2_1) c_e_arrive(0_1)_ 1
     drive(0_2_1) c_u_flow_needs_leg(2_1)_ -1
     drive(1_0_1) cost 9
     drive(1_0_1) c_e_leave(1_0)_ 1
     drive(1_0_1) c_e_arrive(1_1)_ 1
     drive(1_0_1) c_u_flow_needs_leg(0_1)_ -2
     drive(1_0_2) cost 9
     drive(1_0_2) c_e_leave(1_0)_ 1
     drive(1_0_2) c_e_arrive(1_2)_ 1
     drive(1_0_2) c_u_flow_needs_leg(0_2)_ -2
     drive(1_1_0) cost 9
     drive(1_1_0) c_e_leave(1_1)_ 1
     drive(1_1_0) c_e_arrive(1_0)_ 1
     drive(1_1_2) cost 2
     drive(1_1_2) c_e_leave(1_1)_ 1
     drive(1_1_2) c_e_arrive(1_2)_ 1
     drive(1_1_2) c_u_flow_needs_leg(1_2)_ -1
     drive(1_2_0) cost 3
     drive(1_2_0) c_e_leave(1_2)_ 1
     drive(1_2_0) c_e_arrive(1_0)_ 1
     drive(1_2_1) cost 9
     drive(1_2_1) c_e_leave(1_2)_ 1
     drive(1_2_1) c_e_arrive(1_1)_ 1
     drive(1_2_1) c_u_flow_needs_leg(2_1)_ -1
     rental(0_0_0) c_e_rent_starts_rental(0_0)_ 1
     rental(0_0_0) c_e_drop_ends_rental(0_0)_ 1
     rental(0_0_1) cost 1
     rental(0_0_1) c_e_rent_starts_rental(0_0)_ 1
     rental(0_0_1) c_e_drop_ends_rental(0_1)_ 1
     rental(0_0_2) cost 5
     rental(0_0_2) c_e_rent_starts_rental(0_0)_ 1
     rental(0_0_2) c_e_drop_ends_rental(0_2)_ 1
     rental(0_1_0) cost 5
     rental(0_1_0) c_e_rent_starts_rental(0_1)_ 1
     rental(0_1_0) c_e_drop_ends_rental(0_0)_ 1
     rental(0_1_2) cost 5
     rental(0_1_2) c_e_rent_starts_rental(0_1)_ 1
     rental(0_1_2) c_e_drop_ends_rental(0_2)_ 1
     rental(0_2_0) cost 5
     rental(0_2_0) c_e_rent_starts_rental(0_2)_ 1
     rental(0_2_0) c_e_drop_ends_rental(0_0)_ 1
     rental(0_2_1) cost 5
     rental(0_2_1) c_e_rent_starts_rental(0_2)_ 1
     rental(0_2_1) c_e_drop_ends_rental(0_1)_ 1
     rental(1_0_0) c_e_rent_starts_rental(1_0)_ 1
     rental(1_0_0) c_e_drop_ends_rental(1_0)_ 1
     rental(1_0_1) cost 5
     rental(1_0_1) c_e_rent_starts_rental(1_0)_ 1
     rental(1_0_1) c_e_drop_ends_rental(1_1)_ 1
     rental(1_0_2) cost 5
     rental(1_0_2) c_e_rent_starts_rental(1_0)_ 1
     rental(1_0_2) c_e_drop_ends_rental(1_2)_ 1
     rental(1_1_0) cost 2
     rental(1_1_0) c_e_rent_starts_rental(1_1)_ 1
     rental(1_1_0) c_e_drop_ends_rental(1_0)_ 1
     rental(1_1_2) cost 5
     rental(1_1_2) c_e_rent_starts_rental(1_1)_ 1
     rental(1_1_2) c_e_drop_ends_rental(1_2)_ 1
     rental(1_2_0) cost 5
     rental(1_2_0) c_e_rent_starts_rental(1_2)_ 1
     rental(1_2_0) c_e_drop_ends_rental(1_0)_ 1
     rental(1_2_1) cost 5
     rental(1_2_1) c_e_rent_starts_rental(1_2)_ 1
     rental(1_2_1) c_e_drop_ends_rental(1_1)_ 1
     rent(0_0) c_e_leave(0_0)_ -1
     rent(0_0) c_e_one_first_car_ 1
     rent(0_0) c_u_first_car_visits_base(0)_ 1
     rent(0_0) c_u_no_other_visits_base(0)_ -1
     rent(0_0) c_e_rent_starts_rental(0_0)_ -1
     rent(0_0) c_e_rented_once_if_used(0)_ 1
     rent(0_1) c_e_arrive(0_1)_ 1
     rent(0_1) c_e_cover(1)_ -1
     rent(0_1) c_u_rent_or_drop(0_1)_ 1
     rent(0_1) c_e_rent_starts_rental(0_1)_ -1
     rent(0_1) c_e_switch_before_rent(0_1)_ -1
     rent(0_1) c_e_rented_once_if_used(0)_ 1
     rent(0_1) c_e_flow_delivered(1)_ 1
     rent(0_2) c_e_arrive(0_2)_ 1
     rent(0_2) c_e_cover(2)_ -1
     rent(0_2) c_u_rent_or_drop(0_2)_ 1
     rent(0_2) c_e_rent_starts_rental(0_2)_ -1
     rent(0_2) c_e_switch_before_rent(0_2)_ -1
     rent(0_2) c_e_rented_once_if_used(0)_ 1
     rent(0_2) c_e_flow_delivered(2)_ 1
     rent(1_0) c_e_leave(1_0)_ -1
     rent(1_0) c_e_one_first_car_ 1
     rent(1_0) c_u_first_car_visits_base(1)_ 1
     rent(1_0) c_u_no_other_visits_base(1)_ -1
     rent(1_0) c_e_rent_starts_rental(1_0)_ -1
     rent(1_0) c_e_rented_once_if_used(1)_ 1
     rent(1_1) c_e_arrive(1_1)_ 1
     rent(1_1) c_e_cover(1)_ -1
     rent(1_1) c_u_rent_or_drop(1_1)_ 1
     rent(1_1) c_e_rent_starts_rental(1_1)_ -1
     rent(1_1) c_e_switch_before_rent(1_1)_ -1
     rent(1_1) c_e_rented_once_if_used(1)_ 1
     rent(1_1) c_e_flow_delivered(1)_ 1
     rent(1_2) c_e_arrive(1_2)_ 1
     rent(1_2) c_e_cover(2)_ -1
     rent(1_2) c_u_rent_or_drop(1_2)_ 1
     rent(1_2) c_e_rent_starts_rental(1_2)_ -1
     rent(1_2) c_e_switch_before_rent(1_2)_ -1
     rent(1_2) c_e_rented_once_if_used(1)_ 1
     rent(1_2) c_e_flow_delivered(2)_ 1
     drop(0_0) c_e_arrive(0_0)_ -1
     drop(0_0) c_e_one_last_car_ 1
     drop(0_0) c_u_last_car_visits_base(0)_ 1
     drop(0_0) c_u_no_other_visits_base(0)_ -1
     drop(0_0) c_e_drop_ends_rental(0_0)_ -1
     drop(0_1) c_e_leave(0_1)_ 1
     drop(0_1) c_u_rent_or_drop(0_1)_ 1
     drop(0_1) c_e_drop_ends_rental(0_1)_ -1
     drop(0_1) c_e_switch_after_drop(0_1)_ -1
     drop(0_2) c_e_leave(0_2)_ 1
     drop(0_2) c_u_rent_or_drop(0_2)_ 1
     drop(0_2) c_e_drop_ends_rental(0_2)_ -1
     drop(0_2) c_e_switch_after_drop(0_2)_ -1
     drop(1_0) c_e_arrive(1_0)_ -1
     drop(1_0) c_e_one_last_car_ 1
     drop(1_0) c_u_last_car_visits_base(1)_ 1
     drop(1_0) c_u_no_other_visits_base(1)_ -1
     drop(1_0) c_e_drop_ends_rental(1_0)_ -1
     drop(1_1) c_e_leave(1_1)_ 1
     drop(1_1) c_u_rent_or_drop(1_1)_ 1
     drop(1_1) c_e_drop_ends_rental(1_1)_ -1
     drop(1_1) c_e_switch_after_drop(1_1)_ -1
     drop(1_2) c_e_leave(1_2)_ 1
     drop(1_2) c_u_rent_or_drop(1_2)_ 1
     drop(1_2) c_e_drop_ends_rental(1_2)_ -1
     drop(1_2) c_e_switch_after_drop(1_2)_ -1
     visit(0_0) c_u_first_car_visits_base(0)_ -1
     visit(0_0) c_u_last_car_visits_base(0)_ -1
     visit(0_0) c_u_no_other_visits_base(0)_ 1
     visit(0_0) c_u_visit_needs_use(0_0)_ 1
     visit(0_1) c_e_leave(0_1)_ -1
     visit(0_1) c_e_arrive(0_1)_ -1
     visit(0_1) c_e_cover(1)_ 1
     visit(0_1) c_u_rent_or_drop(0_1)_ -1
     visit(0_1) c_u_visit_needs_use(0_1)_ 1
     visit(0_1) c_e_flow_delivered(1)_ -1
     visit(0_2) c_e_leave(0_2)_ -1
     visit(0_2) c_e_arrive(0_2)_ -1
     visit(0_2) c_e_cover(2)_ 1
     visit(0_2) c_u_rent_or_drop(0_2)_ -1
     visit(0_2) c_u_visit_needs_use(0_2)_ 1
     visit(0_2) c_e_flow_delivered(2)_ -1
     visit(1_0) c_u_first_car_visits_base(1)_ -1
     visit(1_0) c_u_last_car_visits_base(1)_ -1
     visit(1_0) c_u_no_other_visits_base(1)_ 1
     visit(1_0) c_u_visit_needs_use(1_0)_ 1
     visit(1_1) c_e_leave(1_1)_ -1
     visit(1_1) c_e_arrive(1_1)_ -1
     visit(1_1) c_e_cover(1)_ 1
     visit(1_1) c_u_rent_or_drop(1_1)_ -1
     visit(1_1) c_u_visit_needs_use(1_1)_ 1
     visit(1_1) c_e_flow_delivered(1)_ -1
     visit(1_2) c_e_leave(1_2)_ -1
     visit(1_2) c_e_arrive(1_2)_ -1
     visit(1_2) c_e_cover(2)_ 1
     visit(1_2) c_u_rent_or_drop(1_2)_ -1
     visit(1_2) c_u_visit_needs_use(1_2)_ 1
     visit(1_2) c_e_flow_delivered(2)_ -1
     used(0) c_u_visit_needs_use(0_0)_ -1
     used(0) c_u_visit_needs_use(0_1)_ -1
     used(0) c_u_visit_needs_use(0_2)_ -1
     used(0) c_e_rented_once_if_used(0)_ -1
     used(1) c_u_visit_needs_use(1_0)_ -1
     used(1) c_u_visit_needs_use(1_1)_ -1
     used(1) c_u_visit_needs_use(1_2)_ -1
     used(1) c_e_rented_once_if_used(1)_ -1
     switch(0_1_1) c_e_switch_after_drop(0_1)_ 1
     switch(0_1_1) c_e_switch_before_rent(1_1)_ 1
     switch(0_1_2) c_e_switch_after_drop(0_2)_ 1
     switch(0_1_2) c_e_switch_before_rent(1_2)_ 1
     switch(1_0_1) c_e_switch_after_drop(1_1)_ 1
     switch(1_0_1) c_e_switch_before_rent(0_1)_ 1
     switch(1_0_2) c_e_switch_after_drop(1_2)_ 1
     switch(1_0_2) c_e_switch_before_rent(0_2)_ 1
     flow(0_1) c_u_flow_needs_leg(0_1)_ 1
     flow(0_1) c_e_flow_delivered(1)_ 1
     flow(0_2) c_u_flow_needs_leg(0_2)_ 1
     flow(0_2) c_e_flow_delivered(2)_ 1
     flow(1_2) c_u_flow_needs_leg(1_2)_ 1
     flow(1_2) c_e_flow_delivered(1)_ -1
     flow(1_2) c_e_flow_delivered(2)_ 1
     flow(2_1) c_u_flow_needs_leg(2_1)_ 1
     flow(2_1) c_e_flow_delivered(1)_ 1
     flow(2_1) c_e_flow_delivered(2)_ -1
RHS
     RHS c_e_leave(0_0)_ 0
     RHS c_e_leave(0_1)_ 0
     RHS c_e_leave(0_2)_ 0
     RHS c_e_leave(1_0)_ 0
     RHS c_e_leave(1_1)_ 0
     RHS c_e_leave(1_2)_ 0
     RHS c_e_arrive(0_0)_ 0
     RHS c_e_arrive(0_1)_ 0
     RHS c_e_arrive(0_2)_ 0
     RHS c_e_arrive(1_0)_ 0
     RHS c_e_arrive(1_1)_ 0
     RHS c_e_arrive(1_2)_ 0
     RHS c_e_cover(1)_ 1
     RHS c_e_cover(2)_ 1
     RHS c_u_rent_or_drop(0_1)_ 0
     RHS c_u_rent_or_drop(0_2)_ 0
     RHS c_u_rent_or_drop(1_1)_ 0
     RHS c_u_rent_or_drop(1_2)_ 0
     RHS c_e_one_first_car_ 1
     RHS c_e_one_last_car_ 1
     RHS c_u_first_car_visits_base(0)_ 0
     RHS c_u_first_car_visits_base(1)_ 0
     RHS c_u_last_car_visits_base(0)_ 0
     RHS c_u_last_car_visits_base(1)_ 0
     RHS c_u_no_other_visits_base(0)_ 0
     RHS c_u_no_other_visits_base(1)_ 0
     RHS c_e_rent_starts_rental(0_0)_ 0
     RHS c_e_rent_starts_rental(0_1)_ 0
     RHS c_e_rent_starts_rental(0_2)_ 0
     RHS c_e_rent_starts_rental(1_0)_ 0
     RHS c_e_rent_starts_rental(1_1)_ 0
     RHS c_e_rent_starts_rental(1_2)_ 0
     RHS c_e_drop_ends_rental(0_0)_ 0
     RHS c_e_drop_ends_rental(0_1)_ 0
     RHS c_e_drop_ends_rental(0_2)_ 0
     RHS c_e_drop_ends_rental(1_0)_ 0
     RHS c_e_drop_ends_rental(1_1)_ 0
     RHS c_e_drop_ends_rental(1_2)_ 0
     RHS c_e_switch_after_drop(0_1)_ 0
     RHS c_e_switch_after_drop(0_2)_ 0
     RHS c_e_switch_after_drop(1_1)_ 0
     RHS c_e_switch_after_drop(1_2)_ 0
     RHS c_e_switch_before_rent(0_1)_ 0
     RHS c_e_switch_before_rent(0_2)_ 0
     RHS c_e_switch_before_rent(1_1)_ 0
     RHS c_e_switch_before_rent(1_2)_ 0
     RHS c_u_visit_needs_use(0_0)_ 0
     RHS c_u_visit_needs_use(0_1)_ 0
     RHS c_u_visit_needs_use(0_2)_ 0
     RHS c_u_visit_needs_use(1_0)_ 0
     RHS c_u_visit_needs_use(1_1)_ 0
     RHS c_u_visit_needs_use(1_2)_ 0
     RHS c_e_rented_once_if_used(0)_ 0
     RHS c_e_rented_once_if_used(1)_ 0
     RHS c_u_flow_needs_leg(0_1)_ 0
     RHS c_u_flow_needs_leg(0_2)_ 0
     RHS c_u_flow_needs_leg(1_2)_ 0
     RHS c_u_flow_needs_leg(2_1)_ 0
     RHS c_e_flow_delivered(1)_ 0
     RHS c_e_flow_delivered(2)_ 0
BOUNDS
 BV BOUND drive(0_0_1)
 BV BOUND drive(0_0_2)
 BV BOUND drive(0_1_0)
 BV BOUND drive(0_1_2)
 BV BOUND drive(0_2_0)
 BV BOUND drive(0_2_1)
 BV BOUND drive(1_0_1)
 BV BOUND drive(1_0_2)
 BV BOUND drive(1_1_0)
 BV BOUND drive(1_1_2)
 BV BOUND drive(1_2_0)
 BV BOUND drive(1_2_1)
 BV BOUND rental(0_0_0)
 BV BOUND rental(0_0_1)
 BV BOUND rental(0_0_2)
 BV BOUND rental(0_1_0)
 BV BOUND rental(0_1_2)
 BV BOUND rental(0_2_0)
 BV BOUND rental(0_2_1)
 BV BOUND rental(1_0_0)
 BV BOUND rental(1_0_1)
 BV BOUND rental(1_0_2)
 BV BOUND rental(1_1_0)
 BV BOUND rental(1_1_2)
 BV BOUND rental(1_2_0)
 BV BOUND rental(1_2_1)
 BV BOUND rent(0_0)
 BV BOUND rent(0_1)
 BV BOUND rent(0_2)
 BV BOUND rent(1_0)
 BV BOUND rent(1_1)
 BV BOUND rent(1_2)
 BV BOUND drop(0_0)
 BV BOUND drop(0_1)
 BV BOUND drop(0_2)
 BV BOUND drop(1_0)
 BV BOUND drop(1_1)
 BV BOUND drop(1_2)
 BV BOUND visit(0_0)
 BV BOUND visit(0_1)
 BV BOUND visit(0_2)
 BV BOUND visit(1_0)
 BV BOUND visit(1_1)
 BV BOUND visit(1_2)
 BV BOUND used(0)
 BV BOUND used(1)
 BV BOUND switch(0_1_1)
 BV BOUND switch(0_1_2)
 BV BOUND switch(1_0_1)
 BV BOUND switch(1_0_2)
 LO BOUND flow(0_1) 0
 LO BOUND flow(0_2) 0
 LO BOUND flow(1_2) 0
 LO BOUND flow(2_1) 0
ENDATA
