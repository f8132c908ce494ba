<!-- A seven-joint arm on a table. Its position servos know nothing of gravity. -->
<mujoco model="arm">
  <compiler angle="radian"/>
  <option integrator="implicitfast"/>
  <default>
    <joint axis="0 0 1" range="-2.9 2.9" armature="0.1"/>
    <geom type="capsule" size="0.04" rgba="0.85 0.5 0.2 1"/>
    <position kp="4000" kv="120"/>
    <default class="bend">
      <joint axis="0 1 0" range="-2.1 2.1"/>
    </default>
  </default>
  <worldbody>
    <body name="table">
      <geom type="box" size="0.7 0.6 0.02" pos="0.3 0 -0.02" rgba="0.6 0.6 0.6 1"/>
      <body name="link1" pos="0 0 0.06">
        <joint name="j1"/>
        <geom fromto="0 0 0 0 0 0.2"/>
        <body name="link2" pos="0 0 0.28">
          <joint name="j2" class="bend"/>
          <geom fromto="0 0 0 0 0 0.12"/>
          <body name="link3" pos="0 0 0.2">
            <joint name="j3"/>
            <geom fromto="0 0 0 0 0 0.12"/>
            <body name="link4" pos="0 0 0.2">
              <joint name="j4" class="bend"/>
              <geom fromto="0 0 0 0 0 0.12"/>
              <body name="link5" pos="0 0 0.2">
                <joint name="j5"/>
                <geom fromto="0 0 0 0 0 0.1" size="0.03"/>
                <body name="link6" pos="0 0 0.18">
                  <joint name="j6" class="bend"/>
                  <geom type="sphere"/>
                  <body name="link7" pos="0 0 0.06">
                    <joint name="j7"/>
                    <geom fromto="0 0 0 0 0 0.06" size="0.02"/>
                    <site name="tcp" pos="0 0 0.08"/>
                  </body>
                </body>
              </body>
            </body>
          </body>
        </body>
      </body>
    </body>
  </worldbody>
  <actuator>
    <position name="j1" joint="j1"/>
    <position name="j2" joint="j2"/>
    <position name="j3" joint="j3"/>
    <position name="j4" joint="j4"/>
    <position name="j5" joint="j5"/>
    <position name="j6" joint="j6"/>
    <position name="j7" joint="j7"/>
  </actuator>
  <keyframe>
    <key name="home" qpos="0 0.35 0 1.55 0 1.24 0" ctrl="0 0.35 0 1.55 0 1.24 0"/>
  </keyframe>
</mujoco>
