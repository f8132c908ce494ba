// A Gazebo Classic model plugin that drives joints at commanded velocities, within their effort limits.
//
// It talks to gazebo_bridge.py over a Unix packet socket, which crosses the network namespace.
// Once a period it sends these doubles: time, positions, velocities, torques, and the last link's position in the
// world and quaternion (x, y, z, w). It then waits for one velocity a joint.

#include <sys/socket.h>
#include <sys/un.h>

#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

#include <gazebo/common/common.hh>
#include <gazebo/physics/physics.hh>

class VelocityPlugin : public gazebo::ModelPlugin {
 public:
  void Load(gazebo::physics::ModelPtr model, sdf::ElementPtr sdf) override {
    Connect(sdf->Get<std::string>("socket"));
    steps_per_period_ = sdf->Get<int>("steps_per_period");
    for (auto entry = sdf->GetElement("joint"); entry; entry = entry->GetNextElement("joint")) {
      const auto joint = model->GetJoint(entry->Get<std::string>("name"));
      joint->SetPosition(0, entry->Get<double>("position"));
      joint->SetParam("fmax", 0, joint->GetEffortLimit(0));
      joint->SetProvideFeedback(true);
      joints_.push_back(joint);
    }
    connection_ = gazebo::event::Events::ConnectWorldUpdateBegin(
        [this](const gazebo::common::UpdateInfo &info) {
          if (steps_++ % steps_per_period_ == 0) Exchange(info.simTime.Double());
        });
  }

 private:
  void Connect(const std::string &path) {
    sockaddr_un address{};
    address.sun_family = AF_UNIX;
    path.copy(address.sun_path, sizeof(address.sun_path) - 1);
    socket_ = socket(AF_UNIX, SOCK_SEQPACKET, 0);
    if (connect(socket_, reinterpret_cast<sockaddr *>(&address), sizeof(address)) != 0) {
      std::perror("cannot reach the bridge");
      std::_Exit(EXIT_FAILURE);
    }
  }

  void Exchange(double time) {
    std::vector<double> state{time};
    for (const auto &joint : joints_) state.push_back(joint->Position(0));
    for (const auto &joint : joints_) state.push_back(joint->GetVelocity(0));
    for (const auto &joint : joints_) state.push_back(-joint->GetForceTorque(0).body2Torque.Dot(joint->LocalAxis(0)));
    const auto pose = joints_.back()->GetChild()->WorldPose();
    state.insert(state.end(), {pose.Pos().X(), pose.Pos().Y(), pose.Pos().Z(),
                               pose.Rot().X(), pose.Rot().Y(), pose.Rot().Z(), pose.Rot().W()});

    std::vector<double> command(joints_.size());
    const ssize_t size = command.size() * sizeof(double);
    // Gazebo ends with the bridge, so that no server outlives a test.
    if (send(socket_, state.data(), state.size() * sizeof(double), MSG_NOSIGNAL) < 0 ||
        recv(socket_, command.data(), size, 0) != size) {
      std::_Exit(EXIT_SUCCESS);
    }
    for (size_t i = 0; i < joints_.size(); ++i) joints_[i]->SetParam("vel", 0, command[i]);
  }

  int socket_ = -1;
  int steps_per_period_ = 1;
  long steps_ = 0;
  gazebo::physics::Joint_V joints_;
  gazebo::event::ConnectionPtr connection_;
};

GZ_REGISTER_MODEL_PLUGIN(VelocityPlugin)
