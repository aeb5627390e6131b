! For each line of five gas states, dt/dx and a CFL number: both gas faces, and the density's scalar faces.
program faces5
  use, intrinsic :: iso_fortran_env, only: real64
  use fv_scheme, only: fv_face5, fv_plain5, fv_gas_faces
  implicit none
  real(real64) :: u(5, 5), dt_dx, cfl, left(5), right(5)
  integer :: status

  do
    read (*, *, iostat=status) u, dt_dx, cfl
    if (status /= 0) exit
    call fv_gas_faces(u, 1.4_real64, dt_dx, left, right)
    print '(es26.17e3)', left, right, fv_face5(u(1, 1), u(1, 2), u(1, 3), u(1, 4), u(1, 5), cfl)
    print '(es26.17e3)', fv_plain5(u(1, 1), u(1, 2), u(1, 3), u(1, 4), u(1, 5), cfl)
  end do
end program faces5
